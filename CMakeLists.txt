cmake_minimum_required(VERSION 3.20)
project(coverage_planner C CXX)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(action_msgs REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(nav_msgs REQUIRED)
find_package(rcl_interfaces REQUIRED)
find_package(sensor_msgs REQUIRED)
find_package(std_msgs REQUIRED)
find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/DeploymentState.msg msg/ErrorCode.msg msg/Inputs.msg msg/NamedGrid.msg msg/Plan.msg
  msg/RouteOrder.msg msg/Sensor.msg msg/Sites.msg msg/Target.msg
  srv/ComputePlan.srv srv/Evaluate.srv srv/MarkTarget.srv srv/Refine.srv srv/ReportDeployed.srv
  srv/Size.srv srv/WhatIf.srv
  action/Optimize.action
  DEPENDENCIES action_msgs geometry_msgs nav_msgs rcl_interfaces sensor_msgs std_msgs)

# The kernel is optimised in every build type. Without errno and traps its square roots vectorise,
# and without contraction a sensor covers the same cells whenever they are worked out.
set(kernel ${CMAKE_CURRENT_SOURCE_DIR}/${PROJECT_NAME}/kernel)
file(GLOB_RECURSE kernel_parts CONFIGURE_DEPENDS ${kernel}/*.pxi ${kernel}/*.h)
# Cython 3 warns of every function without `noexcept`, a word that Humble's Cython does not know.
set(quiet_cython "from Cython.Compiler import Errors, Main; Errors.LEVEL = 3; Main.setuptools_main()")
set(compiled _kernel _routing _covering)
foreach(name ${compiled})
  add_custom_command(OUTPUT ${name}.c
    COMMAND Python3::Interpreter -c "${quiet_cython}"
      ${kernel}/${name}.pyx -o ${CMAKE_CURRENT_BINARY_DIR}/${name}.c
    DEPENDS ${kernel}/${name}.pyx ${kernel_parts}
    VERBATIM)
  Python3_add_library(${name} MODULE WITH_SOABI ${name}.c)
  target_include_directories(${name} PRIVATE ${kernel})
  target_compile_definitions(${name} PRIVATE NDEBUG)
  target_compile_options(${name} PRIVATE -O3 -fno-math-errno -fno-trapping-math -ffp-contract=off)
endforeach()

set(module ros.entry)
foreach(function planner_node field_publisher nav2_deployer scenario_publisher vehicle_simulator)
  configure_file(resource/executable.in scripts/${function} @ONLY)
  install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/scripts/${function} DESTINATION lib/${PROJECT_NAME})
endforeach()
set(module cli)
set(function main)
configure_file(resource/executable.in scripts/coverage-planner @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/scripts/coverage-planner DESTINATION bin)

install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)
install(FILES ${PROJECT_NAME}/ros/fastdds2.xml ${PROJECT_NAME}/ros/fastdds3.xml
  DESTINATION share/${PROJECT_NAME}/config)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(pytest test TIMEOUT 1200 WORKING_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()

# ament_python_install_package does not work beside rosidl_generate_interfaces,
# so the Python files join the generated package by hand. This must follow ament_package(), where
# Lyrical installs the generated package: its empty __init__.py would replace ours.
ament_get_python_install_dir(python_dir)
install(DIRECTORY ${PROJECT_NAME}/ DESTINATION ${python_dir}/${PROJECT_NAME}
  PATTERN "*.pyc" EXCLUDE PATTERN "*.so" EXCLUDE PATTERN "__pycache__" EXCLUDE)
install(TARGETS ${compiled} DESTINATION ${python_dir}/${PROJECT_NAME}/kernel)
