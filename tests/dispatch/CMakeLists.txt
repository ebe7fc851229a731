tactus_test(dispatch SOURCES busy_pool_test.cpp local_queues_test.cpp virtual_time_test.cpp)

function(check_model model name)
  add_test(NAME dispatch.${name}
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check-model.sh
                   ${CMAKE_CURRENT_SOURCE_DIR}/${model}.pml ${ARGN})
  set_tests_properties(dispatch.${name} PROPERTIES SKIP_RETURN_CODE 77)
endfunction()

# A sanitizer has nothing to add to the models.
if(NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  check_model(wake_protocol WakeProtocol.HoldsForOneWorker NONE -DWORKERS=1)
  check_model(wake_protocol WakeProtocol.HoldsForTwoWorkers NONE)
  foreach(fault LATE_TICKET NO_TIMER_COVER SLOT_FORGOTTEN CANCEL_WAKES_ONE DEFER_ANYTHING)
    check_model(wake_protocol WakeProtocol.Finds_${fault} ${fault})
  endforeach()

  check_model(local_queues LocalQueueModel.HoldsForTwoWorkers NONE)
  check_model(local_queues LocalQueueModel.HoldsForThreeWorkers NONE -DWORKERS=3 -DACTIONS=3)
  foreach(fault KEEPS_READY_GROUPS TAKES_READY_GROUPS NO_RECALL OWNER_READ_ONCE FLAG_AFTER_SEARCH)
    check_model(local_queues LocalQueueModel.Finds_${fault} ${fault})
  endforeach()
endif()
