#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "opsplit/detail/linear/symbol.hpp"
#include "opsplit/detail/model/model.hpp"

namespace opsplit::detail {

/// A model on one grid, in the shape that lets one cosine or Fourier transform invert the sum of its K* W K, or a bound
/// on that.
///
/// Each block is an *image*, which is one array on the grid, or a *field*, which has one for each axis. A row on images
/// is S (sum of c[j] u[j]). A field y has just two rows: its difference from the gradient of such a sum, and some
/// backward differences of y alone.
class GridForm {
 public:
  /// How a row's symbol stands to its operator. A mask, a selection or weights outside are `absorbed`: they change the
  /// steps of the row's dual, and leave the symbol as it is. Any other factor makes it a bound that has to be
  /// `measured`.
  enum class Fit : std::uint8_t { exact, absorbed, measured };

  struct GridRow {
    List<double> c;  ///< For each image. Empty for the differences of a field.
    Symbol symbol = Symbol::identity();
    Fit fit = Fit::exact;
    const LinearNode* S = nullptr;  ///< On the image `unit`, whose c is 1.
    std::size_t unit = 0;
    double spread = 1;  ///< Of its eigenvalues, once they have been read: the largest over the least that is not zero.
  };

  struct Field {
    std::size_t block, plain, differences;  ///< The last two are rows.
    double c;                               ///< Its factor in the plain row.
    /// Along each axis: the squared factor of the gradient, and one with which the backward differences of y bound the
    /// second row.
    List<double> outer, inner;
    bool is_banded;  ///< That row has each array of y along its own axis only, so that the bound is exact.
  };

  /// Two rows that share out one image between them, as the sides of a parallel sum do.
  struct Pair {
    std::size_t first, second;
    List<double> direction;  ///< Among the images, which only these two rows see. Empty if they are a field's.
  };

  explicit GridForm(const ProblemGraph& graph);
  GridForm(const GridForm&) = delete;
  GridForm& operator=(const GridForm&) = delete;
  ~GridForm();

  /// After borrowed operators may have changed. It throws if they have changed the shape.
  void read_again();

  /// Those of a row's symbol, for one channel, of which `eigenvalues` holds as many zeros. Returns the largest.
  double read_eigenvalues(std::size_t row, double* eigenvalues);

  Index sites() const { return grid.size() / grid.channels; }
  Fit worst_fit() const;
  /// The other row of its pair, or else itself.
  std::size_t rival_of(std::size_t row) const;
  const Field* field_of(std::size_t row) const;

  /// The steps of a dual are multiplied by these, for each of the model's rows.
  const Metric& metric_of(std::size_t row) const { return metrics_[row]; }

  static constexpr std::size_t most_images = 8;

  const Model model;
  std::string refusal;  ///< Why the model has no such shape, if it has none. Nothing below then holds.
  Grid grid;
  List<std::size_t> images;  ///< Their blocks.
  List<Field> fields;
  List<GridRow> rows;  ///< One for each of the model's.
  List<Pair> pairs;

 private:
  class Reader;

  List<Metric> metrics_;
};

}  // namespace opsplit::detail

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/model/grid_form.ipp"
#endif
