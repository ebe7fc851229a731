#include "stats/statistics_lines.hpp"

#include <iomanip>
#include <sstream>

namespace tactus::detail {
namespace {

// Each of these lists a row's fields once, for reading and for writing.

void fields_of(Distribution& it, auto& visit) { visit(it.mean, it.p50, it.p95, it.p99, it.worst); }

void fields_of(CallbackStatistics& row, auto& visit) {
  visit(row.callback.kind, row.callback.node, row.callback.name, row.callback.period, row.pool,
        row.calls, row.overwritten, row.skipped_periods, row.deadline_misses);
  fields_of(row.waiting, visit);
  fields_of(row.running, visit);
}

void fields_of(ChainStatistics& row, auto& visit) {
  visit(row.name, row.passes, row.deadline_misses);
  fields_of(row.latency, visit);
}

void fields_of(PoolStatistics& row, auto& visit) {
  visit(row.name, row.threads, row.calls, row.utilisation);
}

struct Writer {
  void operator()(const auto&... fields) { (put(fields), ...); }
  void put(const std::string& text) { out << ' ' << std::quoted(text); }
  void put(Duration time) { put(time.count()); }
  void put(CallbackKind kind) { put(static_cast<int>(kind)); }
  void put(auto number) { out << ' ' << number; }
  void put_rows(const char* table, auto rows) {
    for (auto& row : rows) {
      out << table;
      fields_of(row, *this);
      out << '\n';
    }
  }

  std::ostringstream out;
};

struct Reader {
  void operator()(auto&... fields) { (get(fields), ...); }
  void get(std::string& text) { in >> std::quoted(text); }
  void get(Duration& time) { time = Duration(number()); }
  void get(CallbackKind& kind) { kind = static_cast<CallbackKind>(number()); }
  void get(auto& value) { in >> value; }
  Duration::rep number() {
    Duration::rep value = 0;
    in >> value;
    return value;
  }
  template <class Row>
  void get_row(std::vector<Row>& rows) {
    Row row;
    fields_of(row, *this);
    if (in.get() == '\n') rows.push_back(std::move(row));
  }

  std::istringstream in;
};

}  // namespace

std::string to_lines(const Statistics& statistics) {
  Writer writer;
  writer.out.imbue(std::locale::classic());
  writer.put_rows("callback", statistics.callbacks);
  writer.put_rows("chain", statistics.chains);
  writer.put_rows("pool", statistics.pools);
  return writer.out.str();
}

void add_lines(Statistics& statistics, const std::string& lines) {
  Reader reader{std::istringstream(lines)};
  reader.in.imbue(std::locale::classic());
  for (std::string table; reader.in >> table;) {
    if (table == "callback") reader.get_row(statistics.callbacks);
    if (table == "chain") reader.get_row(statistics.chains);
    if (table == "pool") reader.get_row(statistics.pools);
  }
}

}  // namespace tactus::detail
