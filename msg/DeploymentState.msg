# What a deploying node is doing, and how far its mission has come.

# It goes on by itself once what it waits for is there.
string WAITING="waiting"
string DRIVING="driving"
string RELEASING="releasing"
# It drives home, and it is being reloaded there.
string RETURNING="returning"
string RELOADING="reloading"
# It goes on when ~/resume is called. An operator asked for a pause, and a fault caused a halt.
string PAUSED="paused"
string HALTED="halted"
# The plan has no targets left. The deployment goes on if new ones appear.
string FINISHED="finished"

std_msgs/Header header
# This is one of the constants above.
string state
# The state in words, with its cause.
string message
# The id of the target that it is working on, or 0.
uint32 target_id
# The sensors that this node has released, and the targets that it has skipped, since it started.
uint32 released
uint32 skipped
# The targets that still need a sensor.
uint32 remaining
