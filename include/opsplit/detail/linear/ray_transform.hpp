#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/linear/share_out.hpp"
#include "opsplit/detail/linear/sizes.hpp"
#include "opsplit/detail/spaces/temporary.hpp"
#include "opsplit/linear/grid.hpp"

// Integrals of an image along straight lines, by Joseph's method. A ray steps along the axis on which it passes more
// pixels. At each step it crosses one line of pixels, and interpolates linearly between the two nearest of them, with
// zeros outside the image. The adjoint spreads with the same weights.
//
// Threads share the rays in the one direction and the lines of pixels in the other. So each output is summed by one
// thread in a fixed order.

namespace opsplit::detail {

class RayTransform {
 public:
  using OpsplitOnGrid = void;
  using Pair = std::array<double, 2>;

  /// The origin is the centre of the grid.
  struct Line {
    Pair point, direction;
  };

  /// Ray r runs along line(r).
  RayTransform(Grid grid, Index bins, Index views, FunctionRef<Line(Index)> line)
      : grid_(std::move(grid)), cols_(grid_.size()), bins_(bins) {
    rays_.reserve(static_cast<std::size_t>(bins * views));
    for (Index r = 0; r < bins * views; ++r) rays_.push_back(traced(line(r)));
  }

  const Grid& grid() const { return grid_; }
  Index bins() const { return bins_; }
  Index rows() const { return slices() * std::ssize(rays_); }
  Index cols() const { return cols_; }

  template <TiledVector X, TiledVector Y>
  void apply(const X& x, Y& out) const {
    require_sizes(*this, x, out);
    const Temporary<Eigen::VectorX<ScalarOf<X>>> lines(padded_size(), 1);
    lines->setZero();
    for (Index slice = 0; slice < slices(); ++slice)
      project(entries(x).data() + slice * pixels(), lines->data(), entries(out).data() + slice * std::ssize(rays_));
  }

  template <TiledVector Y, TiledVector X>
  void apply_adjoint(const Y& y, X& out) const {
    require_sizes(*this, out, y);
    const Temporary<Eigen::VectorX<ScalarOf<X>>> lines(padded_size(), 1);
    for (Index slice = 0; slice < slices(); ++slice) {
      lines->setZero();
      back_project(entries(y).data() + slice * std::ssize(rays_), lines->data(),
                   entries(out).data() + slice * pixels());
    }
  }

  OPSPLIT_CALLABLE

 private:
  /// Zeros at each end of a line: one to interpolate with, and one against rounding.
  static constexpr Index margin = 2;
  /// Neighbouring rays cross this many lines together, which stay in the cache.
  static constexpr Index band = 32;

  /// It crosses line i of `axis` at the place start + slope i, for i in [first, end), and is `length` long in a step.
  struct Ray {
    double start, slope, length;
    Index first, end;
    std::size_t axis;
  };

  Index pixels() const { return grid_.shape[0] * grid_.shape[1]; }
  Index slices() const { return cols_ / pixels(); }

  // The image is held twice, as the lines that the steps along each axis cross, so that a line is contiguous.
  Index line_size(std::size_t axis) const { return grid_.shape[1 - axis] + 2 * margin; }
  Index first_line(std::size_t axis) const { return axis == 0 ? 0 : grid_.shape[0] * line_size(0); }
  Index padded_size() const { return first_line(1) + grid_.shape[1] * line_size(1); }

  Ray traced(const Line& line) const {
    Pair point{};  // in pixels, from the first
    Pair direction{};
    for (std::size_t a = 0; a < 2; ++a) {
      const double spacing = grid_.spacing.empty() ? 1 : grid_.spacing[a];
      point[a] = line.point[a] / spacing + static_cast<double>(grid_.shape[a] - 1) / 2;
      direction[a] = line.direction[a] / spacing;
    }
    const std::size_t axis = std::abs(direction[0]) > std::abs(direction[1]) ? 0 : 1;
    const double slope = direction[1 - axis] / direction[axis];
    const double start = point[1 - axis] - slope * point[axis] + margin;
    const double length = std::hypot(line.direction[0], line.direction[1]) / std::abs(direction[axis]);
    require(std::isfinite(start) && std::isfinite(length), "the lengths of the scan are out of range for its grid");

    // The steps at which it is within one pixel of the image. The place is monotone in i, so bisection finds them.
    const auto steps_before = [&](Index bound) {
      Index low = 0;
      for (Index high = grid_.shape[axis]; low < high;) {
        const Index middle = low + (high - low) / 2;
        if ((start + slope * static_cast<double>(middle) < static_cast<double>(bound)) == (slope >= 0))
          low = middle + 1;
        else
          high = middle;
      }
      return low;
    };
    const Index one = steps_before(margin - 1);
    const Index other = steps_before(margin + grid_.shape[1 - axis]);
    return {start, slope, length, std::min(one, other), std::max(one, other), axis};
  }

  /// visit(pointer to the two pixels, the weight of the second) for the steps of `ray` within [first, end).
  template <class Scalar, class Visit>
  void walk(const Ray& ray, Index first, Index end, Scalar* lines, const Visit& visit) const {
    const Index size = line_size(ray.axis);
    const double start = ray.start;
    const double slope = ray.slope;
    first = std::max(first, ray.first);
    end = std::min(end, ray.end);
    lines += first_line(ray.axis);
    for (Index i = first; i < end; ++i) {
      const double place = start + slope * static_cast<double>(i);
      const auto below = static_cast<Index>(place);
      visit(lines + i * size + below, place - static_cast<double>(below));
    }
  }

  /// visit(pixel, its place in the lines of axis 0, in those of axis 1)
  void for_each_pixel(const auto& visit) const {
    const Index height = grid_.shape[0];
    const Index across = line_size(0);
    share_out(grid_.shape[1], 8, pixels(), [&](Index first, Index end) {
      for (Index j = first; j < end; ++j) {
        const Index column = first_line(1) + j * line_size(1) + margin;
        for (Index i = 0; i < height; ++i) visit(i + height * j, i * across + margin + j, column + i);
      }
    });
  }

  template <class Scalar>
  void project(const Scalar* image, Scalar* lines, Scalar* sinogram) const {
    using Real = typename Eigen::NumTraits<Scalar>::Real;
    for_each_pixel([=](Index pixel, Index a, Index b) { lines[a] = lines[b] = image[pixel]; });
    share_out(std::ssize(rays_), 128, steps(), [&](Index first, Index end) {
      std::fill(sinogram + first, sinogram + end, Scalar{0});
      for (Index line = 0; line < std::max(grid_.shape[0], grid_.shape[1]); line += band) {
        for (Index r = first; r < end; ++r) {
          const Ray& ray = rays_[static_cast<std::size_t>(r)];
          Scalar sum = 0;
          walk(ray, line, line + band, lines, [&](const Scalar* pair, double weight) {
            sum += pair[0] + static_cast<Real>(weight) * (pair[1] - pair[0]);
          });
          sinogram[r] += static_cast<Real>(ray.length) * sum;
        }
      }
    });
  }

  template <class Scalar>
  void back_project(const Scalar* sinogram, Scalar* lines, Scalar* image) const {
    using Real = typename Eigen::NumTraits<Scalar>::Real;
    for (std::size_t axis = 0; axis < 2; ++axis) {
      share_out(grid_.shape[axis], band, steps() / 2, [&](Index first, Index end) {
        for (const Scalar* next = sinogram; const Ray& ray : rays_) {
          const Scalar amount = static_cast<Real>(ray.length) * *next++;
          if (ray.axis != axis) continue;
          walk(ray, first, end, lines, [amount](Scalar* pair, double weight) {
            const Scalar second = static_cast<Real>(weight) * amount;
            pair[0] += amount - second;
            pair[1] += second;
          });
        }
      });
    }
    for_each_pixel([=](Index pixel, Index a, Index b) { image[pixel] = lines[a] + lines[b]; });
  }

  Index steps() const { return std::ssize(rays_) * std::min(grid_.shape[0], grid_.shape[1]); }

  Grid grid_;
  Index cols_, bins_;
  std::vector<Ray> rays_;
};

}  // namespace opsplit::detail
