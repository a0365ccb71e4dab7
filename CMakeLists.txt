cmake_minimum_required(VERSION 3.20)
project(single_dir_estimator)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/AttitudeEllipsoid.msg msg/AttitudeEstimate.msg msg/Surroundings.msg srv/SetAttitude.srv
  DEPENDENCIES geometry_msgs std_msgs)

# The generator exports NumPy's headers. CMake refuses that when they lie in this tree, as in .env/.
set(bindings ${PROJECT_NAME}__rosidl_generator_py)
if(TARGET ${bindings})
  get_property(headers TARGET ${bindings} PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
  list(TRANSFORM headers REPLACE "^/.*/numpy/.*" "$<BUILD_INTERFACE:\\0>")
  set_property(TARGET ${bindings} PROPERTY INTERFACE_INCLUDE_DIRECTORIES ${headers})
endif()

# The Python package joins the generated one of the same name. ament_python_install_package() would
# clash with the generator's own call of it.
ament_get_python_install_dir(python_directory)
install(DIRECTORY ${PROJECT_NAME}/ DESTINATION ${python_directory}/${PROJECT_NAME}
  PATTERN __pycache__ EXCLUDE)

install(DIRECTORY config launch resource DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)
install(PROGRAMS scripts/bin/estimator_node scripts/bin/example_controller scripts/bin/simulator_node
  scripts/bin/single-dir-estimator DESTINATION lib/${PROJECT_NAME})
install(PROGRAMS scripts/bin/single-dir-estimator DESTINATION bin)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
