#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/linear/share_out.hpp"
#include "opsplit/detail/linear/sizes.hpp"
#include "opsplit/linear/grid.hpp"

// Integrals of a volume along rays from a point, by Joseph's method. A ray steps along the axis on which it passes most
// voxels, and interpolates bilinearly in each plane that it crosses, with zeros outside the volume.
//
// Threads share the rays in the one direction and slabs of the volume in the other. So each output is summed by one
// thread in a fixed order.

namespace opsplit {

/// Where a source and a flat detector stand for one view, from the grid's centre and in the units of its spacing.
struct ConeView {
  Eigen::Vector3d source = Eigen::Vector3d::Zero();
  Eigen::Vector3d detector = Eigen::Vector3d::Zero();  ///< Its centre.
  Eigen::Vector3d u = Eigen::Vector3d::Zero();         ///< From one of its pixels to the next along its first axis.
  Eigen::Vector3d v = Eigen::Vector3d::Zero();         ///< Likewise along its second.
};

namespace detail {

class ConeBeam {
 public:
  using OpsplitOnGrid = void;

  ConeBeam(Grid grid, std::vector<ConeView> views, Index u_bins, Index v_bins)
      : grid_(std::move(grid)), cols_(grid_.size()), views_(std::move(views)), u_bins_(u_bins), v_bins_(v_bins) {
    require(grid_.shape.size() >= 3, "a cone beam needs a grid of at least three axes");
    require(!views_.empty(), "a scan needs at least one view");
    require(u_bins > 0 && v_bins > 0, "a detector cannot have ", u_bins, 'x', v_bins, " pixels");
    shape_ = Places::Map(grid_.shape.data());
    if (!grid_.spacing.empty()) spacing_ = Eigen::Array3d::Map(grid_.spacing.data());
    rows_ = Grid{{u_bins, v_bins, std::ssize(views_)}, cols_ / shape_.prod()}.size();
    for (Index number = 0; const auto& [source, detector, u, v] : views_) {
      const Eigen::Vector3d normal{u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]};
      const double height = normal.dot(detector - source);
      require(std::isfinite(height) && height != 0, "view ", number,
              " needs finite vectors, of which u and v span a plane that does not hold the source");
      require((2 * source.array().abs() > shape_.cast<double>() * spacing_).any(), "the source of view ", number,
              " must be outside the grid");
      ++number;
    }
  }

  const Grid& grid() const { return grid_; }
  Index rows() const { return rows_; }
  Index cols() const { return cols_; }

  template <TiledVector X, TiledVector Y>
  void apply(const X& x, Y& out) const {
    require_sizes(*this, x, out);
    share_out(rows_, 256, rows_ * shape_.minCoeff(), [&](Index first, Index end) {
      for (Index row = first; row < end; ++row) {
        const auto* const volume = entries(x).data() + row / rays() * shape_.prod();
        ScalarOf<X> sum = 0;
        walk(row % rays(), 0, shape_[2],
             [&](Index voxel, double w) { sum += static_cast<EntryReal<X>>(w) * volume[voxel]; });
        entries(out).data()[row] = sum;
      }
    });
  }

  template <TiledVector Y, TiledVector X>
  void apply_adjoint(const Y& y, X& out) const {
    require_sizes(*this, out, y);
    set_zero(out);
    const Index slab = (shape_[2] - 1) / available_threads() + 1;  // one each, since a slab traces all rays
    share_out(shape_[2], slab, rows_ * shape_.minCoeff(), [&](Index first, Index end) {
      for (Index row = 0; row < rows_; ++row) {
        auto* const volume = entries(out).data() + row / rays() * shape_.prod();
        walk(row % rays(), first, end, [volume, amount = entries(y).data()[row]](Index voxel, double w) {
          volume[voxel] += static_cast<EntryReal<X>>(w) * amount;
        });
      }
    });
  }

  OPSPLIT_CALLABLE

 private:
  using Places = Eigen::Array<Index, 3, 1>;

  /// In voxels, it crosses plane i of `axis` at start + slope i, for i in [first, end), and is `length` long in a step.
  struct Ray {
    Eigen::Array3d start, slope;
    double length;
    Index axis, first, end;
  };

  Index rays() const { return u_bins_ * v_bins_ * std::ssize(views_); }

  /// Its steps cover those that are in front of the source and within one voxel of the box [low, high).
  Ray traced(Index number, const Places& low, const Places& high) const {
    const auto& [source, detector, u, v] = views_[static_cast<std::size_t>(number / u_bins_ / v_bins_)];
    const auto centred = [](Index k, Index bins) { return static_cast<double>(2 * (k % bins) - bins + 1) / 2; };
    const Eigen::Vector3d line =
        detector - source + centred(number, u_bins_) * u + centred(number / u_bins_, v_bins_) * v;
    const Eigen::Array3d direction = line.array() / spacing_;
    const Eigen::Array3d origin = source.array() / spacing_ + (shape_.cast<double>() - 1) / 2;
    Index axis = 0;
    const double longest = direction.abs().maxCoeff(&axis);
    const Eigen::Array3d slope = direction / direction[axis];
    const Eigen::Array3d start = origin - slope * origin[axis];

    auto first = static_cast<double>(low[axis]);
    auto last = static_cast<double>(high[axis] - 1);
    if (direction[axis] > 0)
      first = std::max(first, std::ceil(origin[axis]));
    else
      last = std::min(last, std::floor(origin[axis]));
    for (const Index a : {(axis + 1) % 3, (axis + 2) % 3}) {
      const double below = static_cast<double>(low[a]) - 1.5 - start[a];  // half a voxel more, against rounding
      const double above = static_cast<double>(high[a]) + 0.5 - start[a];
      if (slope[a] != 0) {
        first = std::max(first, std::ceil(std::min(below / slope[a], above / slope[a])));
        last = std::min(last, std::max(below / slope[a], above / slope[a]));
      } else if (below > 0 || above < 0) {
        last = -1;
      }
    }
    if (!(first <= last)) return {start, slope, 0, axis, 0, 0};
    return {start, slope, line.norm() / longest, axis, static_cast<Index>(first), static_cast<Index>(last) + 1};
  }

  /// visit(voxel, weight) for the voxels of a ray in the slab [first, end) of the third axis.
  template <class Visit>
  void walk(Index number, Index first, Index end, const Visit& visit) const {
    const Places low{0, 0, first};
    const Places high{shape_[0], shape_[1], end};
    const Places stride{1, shape_[0], shape_[0] * shape_[1]};
    const Ray ray = traced(number, low, high);
    const Index a = ray.axis == 0 ? 1 : 0;
    const Index b = ray.axis == 2 ? 1 : 2;
    for (Index i = ray.first; i < ray.end; ++i) {
      const double p = ray.start[a] + ray.slope[a] * static_cast<double>(i);
      const double q = ray.start[b] + ray.slope[b] * static_cast<double>(i);
      const auto j = static_cast<Index>(std::floor(p));
      const auto k = static_cast<Index>(std::floor(q));
      const auto line = [&](Index at, double weight) {
        if (at < low[b] || at >= high[b]) return;
        const Index voxel = i * stride[ray.axis] + j * stride[a] + at * stride[b];
        const double second = weight * (p - static_cast<double>(j));
        if (j >= 0 && j < high[a]) visit(voxel, weight - second);
        if (j >= -1 && j + 1 < high[a]) visit(voxel + stride[a], second);
      };
      const double upper = ray.length * (q - static_cast<double>(k));
      line(k, ray.length - upper);
      line(k + 1, upper);
    }
  }

  Grid grid_;
  Index rows_ = 0, cols_;
  std::vector<ConeView> views_;
  Index u_bins_, v_bins_;
  Places shape_;
  Eigen::Array3d spacing_ = Eigen::Array3d::Ones();
};

}  // namespace detail

/// The integrals over a grid's first three axes along the rays from each view's source through the centres of its
/// detector's pixels. The output runs along u, then v, then the views, then any further axes and channels.
inline detail::ConeBeam cone_beam(Grid grid, std::vector<ConeView> views, Index u_bins, Index v_bins) {
  return {std::move(grid), std::move(views), u_bins, v_bins};
}

}  // namespace opsplit
