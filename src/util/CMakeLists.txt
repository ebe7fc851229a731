tactus_room(util
  SOURCES text.cpp
  USES tactus_os)
