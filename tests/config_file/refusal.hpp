#pragma once

#include <gtest/gtest.h>

#include <initializer_list>
#include <string>
#include <tactus/file_error.hpp>

#include "config_file/document.hpp"

namespace tactus::testing {

struct Refusal {
  std::string text;
  std::string message;  ///< How it starts, after the file's name and its colon.
};

/// Expects that `read` refuses the document of each text with its message.
template <class Read>
void expect_refusals(Read read, std::initializer_list<Refusal> refusals) {
  for (const auto& [text, message] : refusals) {
    try {
      read(detail::parse_document(text, "f"));
      ADD_FAILURE() << "accepted: " << text.substr(0, 200);
    } catch (const FileError& error) {
      EXPECT_EQ(std::string(error.what()).substr(0, message.size() + 2), "f:" + message)
          << error.what();
    }
  }
}

}  // namespace tactus::testing
