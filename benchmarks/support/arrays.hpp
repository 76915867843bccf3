#pragma once

#include <algorithm>
#include <cstdint>
#include <fstream>
#include <map>
#include <opsplit/opsplit.hpp>
#include <string>

namespace bench {

using Arrays = std::map<std::string, Eigen::MatrixXd>;

template <class Entry>
Eigen::MatrixXd read_entries(std::istream& file, Eigen::Index rows, Eigen::Index cols) {
  Eigen::MatrixX<Entry> entries(rows, cols);
  file.read(reinterpret_cast<char*>(entries.data()), entries.size() * Eigen::Index{sizeof(Entry)});
  return entries.template cast<double>();
}

/// Each is a line `name type rows cols`, and then its entries, column by column.
inline Arrays read_arrays(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  Arrays arrays;
  std::string name;
  std::string type;
  for (Eigen::Index rows = 0, cols = 0; file >> name >> type >> rows >> cols && file.ignore();)
    arrays[name] = type == "f8"   ? read_entries<double>(file, rows, cols)
                   : type == "f4" ? read_entries<float>(file, rows, cols)
                   : type == "i4" ? read_entries<std::int32_t>(file, rows, cols)
                                  : read_entries<std::uint16_t>(file, rows, cols);
  return arrays;
}

inline void write_arrays(const std::string& path, const Arrays& arrays) {
  std::ofstream file(path, std::ios::binary);
  for (const auto& [name, array] : arrays) {
    file << name << " f8 " << array.rows() << ' ' << array.cols() << '\n';
    file.write(reinterpret_cast<const char*>(array.data()), array.size() * Eigen::Index{sizeof(double)});
  }
}

/// Of up to five runs, within about a second.
double least_seconds(const auto& action) {
  double least = opsplit::detail::infinity;
  const opsplit::detail::Stopwatch all;
  for (int run = 0; run < 5 && all.seconds() < 1; ++run) {
    const opsplit::detail::Stopwatch one;
    action();
    least = std::min(least, one.seconds());
  }
  return least;
}

}  // namespace bench
