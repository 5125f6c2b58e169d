<?xml version="1.0" encoding="UTF-8"?>
<!-- For Fast DDS 3. A large message can overflow the shared-memory buffer, and what is lost is
     sent again at the next heartbeat, which by default is 3 s away. -->
<profiles xmlns="http://www.eprosima.com">
  <data_writer profile_name="coverage_planner" is_default_profile="true">
    <times>
      <heartbeat_period><sec>0</sec><nanosec>50000000</nanosec></heartbeat_period>
    </times>
  </data_writer>
</profiles>
