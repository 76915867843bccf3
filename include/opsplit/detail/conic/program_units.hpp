#pragma once

#include "opsplit/detail/conic/conic_form.hpp"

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
    // A bound that the origin meets may be as far away as one likes, so it counts only if there is no other.
    Mean needed;
    Mean near;
    for (std::size_t i = 0; i < rows.size(); ++i)
      (program.b[i] * centre[i] > 0 ? near : needed).add(std::abs(program.b[i]) / rows[i]);
    Mean cost;
    Mean curvature;
    for (std::size_t j = 0; j < columns.size(); ++j) cost.add(std::abs(program.q[j]) * columns[j]);
    for (const SparseEntry& a : program.P) curvature.add(std::abs(a.value) * columns[a.row] * columns[a.col]);
    double length = needed.or_else(std::min(near.least, cost.or_else(infinity) / curvature.or_else(0)));
    if (!(length < infinity)) length = 1;
    worth = length * cost.or_else(length * curvature.or_else(1));
    for (List<double>* units : {&columns, &rows})
      for (double& unit : *units) unit *= length;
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
};

}  // namespace opsplit::detail
