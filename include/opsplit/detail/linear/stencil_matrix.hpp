#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/linear/sizes.hpp"
#include "opsplit/detail/linear/slabs.hpp"
#include "opsplit/detail/linear/stencil.hpp"
#include "opsplit/detail/linear/symbol_spectrum.hpp"
#include "opsplit/detail/plan/transform.hpp"
#include "opsplit/linear/grid.hpp"

namespace opsplit::detail {

/// The statement that applies stencils to tiles. In a sweep over the sites of one channel, each channel is a block.
template <class Scalar>
struct StencilStatement final : Transform {
  explicit StencilStatement(const StencilRows& stencils) : rows(stencils) {}

  void run_tile(const Frame& frame) override {
    const Index parts = tiling.sites == frame.sites ? 1 : channels;
    for (Index part = 0; part < parts; ++part) {
      const auto of_part = [&](const Buffer& buffer) {
        Addressing where = frame.addressing(buffer);
        Scalar* const start = reinterpret_cast<Scalar*>(frame.base(buffer)) + part * where.block_stride;
        where.block_stride *= parts;
        return RawTile{reinterpret_cast<std::byte*>(start), where, 0, frame.first, frame.size};
      };
      apply_stencils<Scalar>(rows, frame.sites, of_part(*reads[0]), of_part(*writes[0]));
    }
  }

  const StencilRows& rows;
};

/// A block matrix of stencils. Each block of its vectors is one array on a grid.
class StencilMatrix : public SplitsIntoSlabs<StencilMatrix> {
 public:
  using OpsplitOnGrid = void;
  using OpsplitField = void;
  using SplitsIntoSlabs::apply;
  using SplitsIntoSlabs::apply_adjoint;
  using SplitsIntoSlabs::record;
  using SplitsIntoSlabs::record_adjoint;

  /// Adds factor * stencil along `axis` of input block `col` to output block `row`.
  struct Entry {
    std::size_t row, col, axis;
    Stencil stencil;
    double factor;
    AxisFactor differences{};  ///< The stencil is `sign` times these, unless the boundary is zero.
    int sign = 1;
  };

  /// `norm` may be low by rounding.
  StencilMatrix(Grid grid, const std::vector<Entry>& entries, double norm)
      : grid_(simplified(std::move(grid))), sites_(grid_.size()), norm_(norm), entries_(entries) {
    std::vector<Index> strides{1};
    for (const Index length : grid_.shape) strides.push_back(strides.back() * length);
    for (const auto& [row, col, axis, stencil, factor, differences, sign] : entries) {
      rows_.resize(std::max(rows_.size(), row + 1));
      cols_.resize(std::max(cols_.size(), col + 1));
      const Index length = grid_.shape[axis];
      if (length == 1) continue;
      insert(rows_[row], {stencil, factor, length, strides[axis], static_cast<Index>(col)});
      insert(cols_[col], {stencil.transposed(), factor, length, strides[axis], static_cast<Index>(row)});
      reach_ = std::max(reach_, strides[axis] * (stencil.wraps() ? length - 1 : 1));
    }
  }

  const Grid& grid() const { return grid_; }
  Index rows() const { return std::ssize(rows_) * sites_; }
  Index cols() const { return std::ssize(cols_) * sites_; }
  Tiling tiling() const { return {sites_, reach_}; }
  double norm_bound() const { return rounded_up(norm_); }

  OPSPLIT_COLD std::optional<Symbol> opsplit_symbol() const {
    if (grid_.boundary == Boundary::zero || !grid_.boundaries.empty()) return std::nullopt;
    Symbol symbol = Symbol::on(grid_, rows_.size(), cols_.size());
    for (const Entry& entry : entries_) {
      std::vector<AxisFactor> axes(grid_.shape.size());
      AxisFactor& along = axes[entry.axis] = entry.differences;
      if (grid_.boundary == Boundary::periodic) along = {along.forward, along.backward};
      if (grid_.shape[entry.axis] > 1) symbol.add({entry.row, entry.col, entry.sign * entry.factor, std::move(axes)});
    }
    return symbol;
  }

  template <FloatingScalar Scalar>
  void apply_tile(const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    apply_stencils(rows_, sites_, x, out);
  }

  template <FloatingScalar Scalar>
  void apply_adjoint_tile(const Tile<const Scalar>& y, const Tile<Scalar>& out) const {
    apply_stencils(cols_, sites_, y, out);
  }

  template <TiledVector X, TiledVector Y>
  void apply(const X& x, Y& out) const {
    require_sizes(*this, x, out);
    apply_tile(whole_tile(x, std::ssize(cols_)), whole_tile(out, std::ssize(rows_)));
  }

  template <TiledVector Y, TiledVector X>
  void apply_adjoint(const Y& y, X& out) const {
    require_sizes(*this, out, y);
    apply_adjoint_tile(whole_tile(y, std::ssize(rows_)), whole_tile(out, std::ssize(cols_)));
  }

  template <TiledVector X, TiledVector Y>
    requires std::same_as<ScalarOf<X>, ScalarOf<Y>>
  VectorExpr record(const Recorded<X>& x, const Y& like) const {
    return record_sums(rows_, x, like);
  }

  template <TiledVector Y, TiledVector X>
    requires std::same_as<ScalarOf<X>, ScalarOf<Y>>
  VectorExpr record_adjoint(const Recorded<Y>& y, const X& like) const {
    return record_sums(cols_, y, like);
  }

  const StencilRows& sums(bool adjoint) const { return adjoint ? cols_ : rows_; }

  OPSPLIT_CALLABLE

 private:
  static void insert(std::vector<AxisStencil>& sum, const AxisStencil& term) {
    require(sum.size() < most_stencils, "the grid has too many axes for this operator");
    sum.insert(term.stride == 1 ? sum.end() : std::ranges::find(sum, 1, &AxisStencil::stride), term);
  }

  template <class V>
  VectorExpr record_sums(const StencilRows& rows, const VectorExpr& x, const V& like) const {
    Transform& statement = x.plan().make<StencilStatement<ScalarOf<V>>>(rows);
    statement.tiled = true;
    statement.tiling = tiling();
    statement.channels = grid_.channels;
    return connect(statement, x, erased(like));
  }

  Grid grid_;
  Index sites_;
  Index reach_ = 0;
  double norm_;
  std::vector<Entry> entries_;
  StencilRows rows_, cols_;
};

}  // namespace opsplit::detail
