<?xml version="1.0" encoding="UTF-8"?>
<!-- For Fast DDS 2. A large message can overflow the shared-memory buffer, and what is lost is
     sent again at the next heartbeat, which by default is 3 s away. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <publisher profile_name="coverage_planner" is_default_profile="true">
    <times>
      <heartbeatPeriod><sec>0</sec><nanosec>50000000</nanosec></heartbeatPeriod>
    </times>
  </publisher>
</profiles>
