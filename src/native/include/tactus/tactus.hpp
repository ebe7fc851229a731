#pragma once

// All of Tactus that needs no ROS.

#include <tactus/context.hpp>
#include <tactus/executor.hpp>
#include <tactus/node.hpp>
#include <tactus/rate.hpp>
#include <tactus/schedule_file.hpp>
#include <tactus/sequence.hpp>
#include <tactus/task.hpp>
#include <tactus/trace.hpp>
#include <tactus/virtual_time.hpp>
#include <tactus/wait_set.hpp>
