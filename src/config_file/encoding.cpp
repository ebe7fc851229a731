#include "config_file/encoding.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <fstream>
#include <system_error>
#include <tactus/file_error.hpp>

namespace tactus::detail {
namespace {

using namespace std::string_view_literals;

// By the byte-order mark, or else by the zero bytes of a first character that is ASCII.
const char* wide_encoding(std::string_view bytes) {
  if (bytes.size() < 4) return nullptr;
  if (bytes.starts_with("\0\0"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE\0\0"sv) || bytes.substr(1, 3) == "\0\0\0"sv) return "UTF-32LE";
  if (bytes.starts_with("\xFE\xFF") || bytes[0] == '\0') return "UTF-16BE";
  if (bytes.starts_with("\xFF\xFE") || bytes[1] == '\0') return "UTF-16LE";
  return nullptr;
}

struct Converted {
  std::string text;  // Up to the first fault.
  bool complete;
};

Converted convert(std::string_view bytes, const char* from, const char* to) {
  std::string text(4 * bytes.size(), '\0');
  char* in = const_cast<char*>(bytes.data());  // iconv only reads it.
  char* out = text.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = text.size();
  iconv_t converter = iconv_open(to, from);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    throw std::system_error(errno, std::generic_category(), fmt::format("cannot decode {}", from));
  }
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  text.resize(text.size() - out_left);
  return {std::move(text), in_left == 0};
}

long last_line(const std::string& text) { return std::ranges::count(text, '\n') + 1; }

std::string plain_lines(std::string_view text, const std::string& file) {
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
  if (text.ends_with('\x1A')) text.remove_suffix(1);  // The end-of-file mark of DOS.
  std::string plain;
  plain.reserve(text.size());
  char previous = '\0';
  for (const char letter : text) {
    if (letter >= '\0' && letter < ' ' && letter != '\t' && letter != '\n' && letter != '\r') {
      throw FileError(file, last_line(plain),
                      fmt::format("control character {:#04x}; is this a text file?", +letter));
    }
    if (letter != '\n' || previous != '\r') plain += letter == '\r' ? '\n' : letter;
    previous = letter;
  }
  return plain;
}

}  // namespace

std::string read_bytes(const std::string& path) {
  std::ifstream stream(path, std::ios::binary);
  std::string bytes;
  std::array<char, 4096> block{};
  while (stream) {
    stream.read(block.data(), block.size());
    bytes.append(block.data(), static_cast<std::size_t>(stream.gcount()));
    if (bytes.size() > most_file_bytes) {
      throw FileError(path, 0, fmt::format("a file can be at most {} MiB", most_file_bytes >> 20U));
    }
  }
  if (!stream.eof()) {
    throw FileError(path, 0, "cannot read: " + std::generic_category().message(errno));
  }
  return bytes;
}

std::string decode(std::string_view bytes, const std::string& file) {
  const char* encoding = wide_encoding(bytes);
  if (encoding == nullptr) return plain_lines(bytes, file);
  const auto [text, complete] = convert(bytes, encoding, "UTF-8");
  if (!complete) {
    throw FileError(file, last_line(text),
                    fmt::format("the file starts as {} text, but does not go on so", encoding));
  }
  return plain_lines(text, file);
}

bool is_utf8(std::string_view text) {
  const auto is_ascii = [](unsigned char letter) { return letter < 0x80; };
  return std::ranges::all_of(text, is_ascii) || convert(text, "UTF-8", "UTF-32LE").complete;
}

}  // namespace tactus::detail
