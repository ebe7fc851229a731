# CTest reads this after it has listed a program's tests in `listed`. Those that use no ROS need
# none of the suppressions of tsan.supp.
list(FILTER listed EXCLUDE REGEX "^(compatibility|differential|rclcpp|ros)\\.|dropin")
if(listed)
  set_tests_properties(${listed} PROPERTIES
                       ENVIRONMENT_MODIFICATION "TSAN_OPTIONS=string_append: suppressions=")
endif()
unset(listed)
