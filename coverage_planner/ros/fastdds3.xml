<?xml version="1.0" encoding="UTF-8"?>
<!-- This profile is for Fast DDS 3. -->
<profiles xmlns="http://www.eprosima.com">
  <!-- A large message can overflow the shared-memory buffer, and what is lost is sent again at the
       next heartbeat, which by default is 3 s away. It takes several rounds, and in each both
       sides by default wait 5 ms before they answer. -->
  <data_writer profile_name="coverage_planner" is_default_profile="true">
    <times>
      <heartbeat_period><sec>0</sec><nanosec>50000000</nanosec></heartbeat_period>
      <nack_response_delay><sec>0</sec><nanosec>500000</nanosec></nack_response_delay>
    </times>
  </data_writer>
  <data_reader profile_name="coverage_planner_reader" is_default_profile="true">
    <times>
      <heartbeat_response_delay><sec>0</sec><nanosec>500000</nanosec></heartbeat_response_delay>
    </times>
  </data_reader>
  <!-- A request can come before its client is fully discovered. The reply waits for that, by
       default for 100 ms, and is then dropped. -->
  <data_writer profile_name="service">
    <qos>
      <reliability><max_blocking_time><sec>2</sec><nanosec>0</nanosec></max_blocking_time></reliability>
    </qos>
    <times>
      <heartbeat_period><sec>0</sec><nanosec>50000000</nanosec></heartbeat_period>
      <nack_response_delay><sec>0</sec><nanosec>500000</nanosec></nack_response_delay>
    </times>
  </data_writer>
</profiles>
