#pragma once

#include "opsplit/detail/conic/conic_form.hpp"
#include "opsplit/detail/support/components.hpp"

namespace opsplit::detail {

/// Sizes that the data of a `ConicProgram` give to its unknowns and its slacks. The forces on the first, and the
/// multipliers of the second, have the size `worth` over those.
class ProgramUnits {
 public:
  /// `centre` is that of the cones.
  [[gnu::cold]] void measure(const ConicProgram& program, const List<double>& centre) {
    columns.assign(program.q.size(), 1);
    rows.assign(program.b.size(), 1);
    constexpr int sweeps = 3;
    for (int sweep = 0; sweep < 2 * sweeps; ++sweep) balance(program, sweep < sweeps);
    connect(program);
    const std::size_t n = columns.size();
    for (std::size_t i = 0; i < rows.size(); ++i) {
      Data& data = data_[components_[n + i]];
      (program.b[i] * centre[i] > 0 ? data.near : data.needed).add(std::abs(program.b[i]) / rows[i]);
    }
    for (std::size_t j = 0; j < n; ++j) data_[components_[j]].cost.add(std::abs(program.q[j]) * columns[j]);
    for (const SparseEntry& a : program.P)
      data_[components_[a.row]].curvature.add(std::abs(a.value) * columns[a.row] * columns[a.col]);
    Mean lengths;
    for (const Data& data : data_) lengths.add(data.length(0));
    const double least = std::min(lengths.least, lengths.or_else(1));
    Mean worths;
    for (const Data& data : data_) worths.add(data.worth(data.length(least)));
    worth = worths.or_else(least * least);
    for (std::size_t k = 0; k < n + rows.size(); ++k)
      (k < n ? columns[k] : rows[k - n]) *= data_[components_[k]].length(least);
  }

  List<double> columns, rows;
  double worth = 1;

 private:
  /// The root mean square of the numbers that are not zero.
  struct Mean {
    void add(double number) {
      if (!(number > 0)) return;
      squares += number * number;
      least = std::min(least, number);
      ++count;
    }
    double or_else(double number) const { return count > 0 ? std::sqrt(squares / count) : number; }

    double squares = 0, count = 0, least = infinity;
  };

  /// Of a set of connected unknowns, which has a length of its own.
  struct Data {
    /// A bound that the origin meets may be as far away as one likes, so it counts only if there is no other.
    double length(double otherwise) const {
      const double found = needed.or_else(std::min(near.least, cost.or_else(infinity) / curvature.or_else(0)));
      return found < infinity ? found : otherwise;
    }
    double worth(double at) const { return at * cost.or_else(at * curvature.or_else(0)); }

    Mean needed, near, cost, curvature;
  };

  void connect(const ConicProgram& program) {
    const std::size_t n = columns.size();
    components_.separate(n + rows.size());
    for (const SparseEntry& a : program.P) components_.join(a.row, a.col);
    for (const SparseEntry& a : program.A.entries)
      if (a.value != 0) components_.join(n + a.row, a.col);
    for (const ConicProgram::Cone& cone : program.cones)
      for (std::size_t i = 1; i < cone.size && !cone.kind->is_entrywise; ++i)
        components_.join(n + cone.first, n + cone.first + i);
    data_.assign(components_.number());
  }

  /// Brings the entries of each row and then of each column near 1: at first the geometric mean of the least and the
  /// largest, which forgets the units that they came in, and then the largest. A cone has one unit for all its
  /// rows, and a row with a single entry follows its column.
  void balance(const ConicProgram& program, bool by_means) {
    const auto usual = [by_means](const Range& range) {
      return range.largest == 0 ? 1 : by_means ? std::sqrt(range.least * range.largest) : range.largest;
    };
    ranges_.assign(columns.size());
    for (const ConicProgram::Cone& cone : program.cones) {
      const std::size_t together = cone.kind->is_entrywise ? 1 : cone.size;
      for (std::size_t first = cone.first; first < cone.first + cone.size; first += together) {
        const std::span entries(program.A[first].data(), program.A.starts[first + together] - program.A.starts[first]);
        Range range;
        for (const SparseEntry& a : entries) range.add(std::abs(a.value) * columns[a.col]);
        std::fill_n(&rows[first], together, usual(range));
        for (const SparseEntry& a : entries)
          if (entries.size() > 1) ranges_[a.col].add(std::abs(a.value) * columns[a.col] / rows[first]);
      }
    }
    for (std::size_t j = 0; j < columns.size(); ++j) columns[j] /= usual(ranges_[j]);
  }

  struct Range {
    void add(double number) {
      least = number > 0 ? std::min(least, number) : least;
      largest = std::max(largest, number);
    }

    double least = infinity, largest = 0;
  };

  List<Range> ranges_;
  Components components_;
  List<Data> data_;
};

}  // namespace opsplit::detail
