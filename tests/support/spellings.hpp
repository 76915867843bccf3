// Models of images, each in its usual spelling and in others that mean the same.
#pragma once

#include <complex>
#include <functional>
#include <opsplit/opsplit.hpp>
#include <string>
#include <vector>

#include "support/seeded.hpp"

struct Spelling {
  struct Outcome {
    opsplit::Report report;
    Eigen::VectorXd image;
  };

  std::string name;
  std::function<Outcome(const opsplit::Options&)> solve;
};

/// Each list begins with the usual spelling.
class Spellings {
  using Vector = Eigen::VectorXd;
  using Outcome = Spelling::Outcome;
  using Options = opsplit::Options;

 public:
  /// `image` is noisy, and lies between 0 and 1.
  Spellings(opsplit::Grid grid, Vector image, Seeded& random)
      : grid_(std::move(grid)), b_(std::move(image)), keep_(b_.size()), weights_(random.factors(b_.size(), 1)) {
    for (bool& kept : keep_) kept = random.chance(0.5);
    const double middle = random.uniform(0.4, 0.6);
    bell_ = Eigen::Vector3d((1 - middle) / 2, middle, (1 - middle) / 2);
  }

  std::vector<std::vector<Spelling>> all() const {
    return {ic(), tgv(), mic(), holes(), blur(), weighted_blur(), pinned()};
  }

  std::vector<Spelling> ic() const {
    using namespace opsplit;
    const auto data = half_squared_distance(b_);
    const auto D = gradient(grid_);
    const auto D2 = second_differences(grid_);
    const auto [u] = variables(blank());
    const auto [x, y] = variables(blank(), blank());
    const DynamicOperator<Vector> erased = D;
    const DynamicFunction<Vector> norm = group_norm(2);
    const Expression<Vector> model = DynamicFunction<Vector>(data);
    const auto turned = half_squared_distance(Eigen::VectorXcd(std::complex(0.6, 0.8) * b_));
    return {whole("IC", data + ic_regularizer(grid_)),
            whole("D2 as a product",
                  data + inf_conv(compose(first_, D), compose(second_, backward_differences(grid_) * D))),
            whole("sides swapped, weights in the operators",
                  data + inf_conv(compose(group_norm(2), 0.2 * D2), compose(group_norm(2), -0.06 * D))),
            in("one variable", data(u) + ic_regularizer(grid_)(u), u),
            in("x1 + x2", data(x + y) + first_(D * x) + second_(D2 * y), x + y),
            in("x and y", data(x) + first_(D * x - D * y) + second_(D2 * y), x),
            whole("erased",
                  model + inf_conv(compose(0.06 * norm, erased),
                                   compose(0.2 * norm, DynamicOperator<Vector>(backward_differences(grid_)) * erased))),
            {"complex", [problem = minimize(turned + ic_regularizer(grid_))](const Options& options) {
               const auto result = solve(problem, options);
               return Outcome{result, (std::complex(0.6, -0.8) * result.x).real()};
             }}};
  }

  std::vector<Spelling> tgv() const {
    using namespace opsplit;
    const auto data = half_squared_distance(b_);
    const auto D = gradient(grid_);
    const auto side = compose(0.2 * group_norm(3), symmetrized_gradient(grid_));
    const auto [u, v] = variables(blank(), D * blank());
    return {whole("TGV", data + tgv_regularizer(grid_)),
            whole("sides swapped", data + compose(inf_conv(side, first_), D)),
            in("u and v", data(u) + first_(D * u - v) + side(v), u)};
  }

  std::vector<Spelling> mic() const {
    using namespace opsplit;
    const auto data = half_squared_distance(b_);
    const auto D = gradient(grid_);
    const auto [v, u] = variables(D * blank(), blank());
    return {whole("MIC", data + mic_regularizer(grid_)),
            in("v and u", second_(backward_differences(grid_) * v) + first_(v - D * u) + data(u), u)};
  }

  std::vector<Spelling> holes() const {
    using namespace opsplit;
    const auto ic = ic_regularizer(grid_);
    const Vector seen = keep_.cast<double>();
    return {whole("IC with holes", half_squared_distance(b_, seen) + ic),
            whole("a mask", least_squares(mask(keep_), Vector(seen.cwiseProduct(b_))) + ic),
            whole("a selection", least_squares(selection(keep_), selection(keep_) * b_) + ic)};
  }

  std::vector<Spelling> blur() const {
    using namespace opsplit;
    const auto ic = ic_regularizer(grid_, {0.006, 0.02});
    Eigen::Matrix3d off = bell_ * bell_.transpose();
    off(0, 1) += 1e-15;
    const auto product = convolution(grid_, bell_) * convolution(grid_, bell_.transpose());
    return {whole("IC deblurring", least_squares(blurring(), b_) + ic),
            whole("a separable blur", least_squares(product, b_) + ic),
            whole("one entry off by 1e-15", least_squares(convolution(grid_, off), b_) + ic)};
  }

  std::vector<Spelling> weighted_blur() const {
    using namespace opsplit;
    const auto ic = ic_regularizer(grid_, {0.006, 0.02});
    return {whole("IC deblurring with weights", compose(half_squared_distance(b_, weights_), blurring()) + ic),
            whole("weighted least squares", least_squares(blurring(), b_, weights_) + ic)};
  }

  std::vector<Spelling> pinned() const {
    using namespace opsplit;
    const auto ic = ic_regularizer(grid_);
    const Vector low = keep_.select(b_, -detail::infinity);
    const Vector high = keep_.select(b_, detail::infinity);
    return {whole("IC through given pixels", box(low, high) + ic),
            whole("a point behind a selection", compose(point(selection(keep_) * b_), selection(keep_)) + ic)};
  }

 private:
  Vector blank() const { return Vector::Zero(b_.size()); }
  auto blurring() const -> decltype(opsplit::convolution({}, Eigen::Matrix3d())) {
    return opsplit::convolution(grid_, Eigen::Matrix3d(bell_ * bell_.transpose()));
  }

  static Spelling whole(const char* name, const auto& formula) {
    return {name, [problem = opsplit::minimize(formula)](const Options& options) {
              auto result = opsplit::solve(problem, options);
              return Outcome{result, std::move(result.x)};
            }};
  }

  static Spelling in(const char* name, const auto& formula, const auto& image) {
    return {name, [problem = opsplit::minimize(formula), image](const Options& options) {
              const auto result = opsplit::solve(problem, options);
              return Outcome{result, result[image]};
            }};
  }

  opsplit::Grid grid_;
  Vector b_;
  Eigen::ArrayX<bool> keep_;
  Vector weights_;
  Eigen::Vector3d bell_;
  decltype(1.0 * opsplit::group_norm(2)) first_ = 0.06 * opsplit::group_norm(2), second_ = 0.2 * opsplit::group_norm(2);
};
