tactus_room(exec
  SOURCES command.cpp robot_run.cpp variables.cpp
  USES tactus::tactus tactus_report fmt::fmt ${CMAKE_DL_LIBS})
