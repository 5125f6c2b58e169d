# A grid, and the input topic that it stands for, such as obstacle_map.

string name
nav_msgs/OccupancyGrid grid
