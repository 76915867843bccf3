#include "opsplit/linear/cone_beam.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "support/explicit_matrix.hpp"
#include "support/threads.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::Vector3d;
using Eigen::VectorXd;

namespace {

/// Along each axis in turn, one straight and the others askew.
std::vector<ConeView> views_from_all_sides() {
  return {{{-12, 0, 0}, {6, 0, 0}, {0, 1, 0}, {0, 0, 1}},
          {{3, 11, -2}, {-1, -5, 0.5}, {0.9, -0.2, 0.1}, {0, 0.3, 1.2}},
          {{4, -5, 13}, {0, 0, 0}, {1.1, 0, -0.3}, {0.2, 0.8, 0.3}}};
}

/// From the source to a pixel of a square detector.
Vector3d cone_direction(const ConeView& view, Index pixel, Index bins) {
  const double middle = static_cast<double>(bins - 1) / 2;
  const Index line = pixel / bins;
  return (view.detector + (static_cast<double>(pixel % bins) - middle) * view.u +
          (static_cast<double>(line) - middle) * view.v - view.source)
      .normalized();
}

Vector3d voxel_centre(const Grid& grid, Index voxel) {
  Vector3d centre;
  for (std::size_t a = 0; a < 3; voxel /= grid.shape[a++])
    centre[static_cast<Index>(a)] =
        grid.spacing[a] * (static_cast<double>(voxel % grid.shape[a]) - static_cast<double>(grid.shape[a] - 1) / 2);
  return centre;
}

/// A voxel's weight is the step's length times a hat function of how far the ray misses it within its plane.
MatrixXd cone_matrix(const Grid& grid, const std::vector<ConeView>& views, Index bins) {
  const Vector3d spacing(grid.spacing.data());
  MatrixXd M(bins * bins * std::ssize(views), grid.size() / grid.channels);
  for (Index row = 0; row < M.rows(); ++row) {
    const ConeView& view = views[static_cast<std::size_t>(row / (bins * bins))];
    const Vector3d unit = cone_direction(view, row % (bins * bins), bins);
    Index axis = 0;
    const double rate = unit.cwiseQuotient(spacing).cwiseAbs().maxCoeff(&axis);
    for (Index voxel = 0; voxel < M.cols(); ++voxel) {
      const Vector3d to = voxel_centre(grid, voxel) - view.source;
      const double along = to[axis] / unit[axis];
      M(row, voxel) = along < 0 ? 0 : (1 - ((along * unit - to).array() / spacing.array()).abs()).max(0).prod() / rate;
    }
  }
  return M;
}

}  // namespace

TEST_CASE("The cone beam equals Joseph's matrix") {
  const Grid grid{{3, 4, 2}, 2, {1, 0.5, 1.5}};
  std::vector<ConeView> views = views_from_all_sides();
  views.push_back({{0.2, 1.1, 0}, {3, 1.6, 0}, {0, 0.3, 0}, {0, 0, 1}});  // close by, with voxels behind the source
  const MatrixXd M = kronecker_matrix(MatrixXd::Identity(2, 2), cone_matrix(grid, views, 5));
  equals_matrix("double", cone_beam(grid, views, 5, 5), M);
  equals_matrix<Eigen::VectorXcf>("complex", cone_beam(grid, views, 5, 5), M);

  // A detector of one row has the middle row of the square one.
  VectorXd row(5 * 4 * 2);
  cone_beam(grid, views, 5, 1).apply(VectorXd(VectorXd::Ones(grid.size())), row);
  CHECK(row.segment(5, 5).isApprox(M.middleRows(25 + 10, 5).rowwise().sum()));
}

TEST_CASE("The cone beam's projections of a Gaussian are its line integrals") {
  const Grid grid{{26, 30, 28}, 1, {0.35, 0.3, 0.32}};
  const Vector3d centre(0.4, -0.3, 0.2);
  VectorXd volume(grid.size());
  for (Index i = 0; i < volume.size(); ++i) volume[i] = std::exp(-(voxel_centre(grid, i) - centre).squaredNorm() / 2);
  VectorXd projections(3 * 36);
  cone_beam(grid, views_from_all_sides(), 6, 6).apply(volume, projections);
  double error = 0;
  for (Index row = 0; const ConeView& view : views_from_all_sides()) {
    for (Index pixel = 0; pixel < 36; ++pixel) {
      const Vector3d to = centre - view.source;
      const double squared_miss = to.squaredNorm() - std::pow(to.dot(cone_direction(view, pixel, 6)), 2);
      error =
          std::max(error, std::abs(projections[row++] / std::sqrt(2 * std::numbers::pi) - std::exp(-squared_miss / 2)));
    }
  }
  CHECK(error < 2 * 0.35 * 0.35 / 8);  // that of bilinear interpolation
}

TEST_CASE("The cone beam gives the same bits on any number of threads") {
  const auto A = cone_beam({{14, 14, 14}, 1, {1.5, 1.5, 1.5}}, views_from_all_sides(), 64, 60);
  const VectorXd x = Seeded(1).vector(A.cols());
  const VectorXd y = Seeded(2).vector(A.rows());
  const auto on = [&](int count) {
    const Threads threads(count);
    return as_recorded(A, x, y);
  };
  const auto alone = on(1);
  CHECK(alone.first.dot(y) == Approx(alone.second.dot(x)).epsilon(1e-12));
  CHECK(on(3) == alone);
}

TEST_CASE("The cone beam refuses bad scans") {
  const Grid grid{{4, 4, 4}};
  CHECK_THROWS_WITH(cone_beam({{4, 4}}, views_from_all_sides(), 2, 2), ContainsSubstring("three axes"));
  CHECK_THROWS_WITH(cone_beam(grid, {}, 2, 2), ContainsSubstring("at least one view"));
  CHECK_THROWS_WITH(cone_beam(grid, views_from_all_sides(), 2, 0), ContainsSubstring("2x0 pixels"));
  CHECK_THROWS_WITH(cone_beam(grid, {ConeView{.source = {9, 0, 0}}}, 2, 2), ContainsSubstring("span a plane"));
  CHECK_THROWS_WITH(cone_beam({{30, 4, 4}}, views_from_all_sides(), 2, 2), ContainsSubstring("view 0 must be outside"));
}
