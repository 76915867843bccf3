#pragma once

#include <initializer_list>
#include <span>

#include "opsplit/detail/conic/barrier.hpp"
#include "opsplit/detail/numerics/factor_pattern.hpp"
#include "opsplit/detail/simd/simd_pack.hpp"

namespace opsplit::detail {

/// factor y + constant, where y is an entry of a function's argument or a further unknown. A number is one too.
struct ConicTerm {
  static constexpr std::size_t none = ~std::size_t{0};

  ConicTerm(double number = 0) : constant(number) {}
  ConicTerm(std::size_t of, double times, double plus) : symbol(of), factor(times), constant(plus) {}

  friend ConicTerm operator*(double a, const ConicTerm& y) { return {y.symbol, a * y.factor, a * y.constant}; }
  friend ConicTerm operator+(const ConicTerm& y, double a) { return {y.symbol, y.factor, y.constant + a}; }
  friend ConicTerm operator-(const ConicTerm& y, double a) { return y + -a; }
  ConicTerm operator-() const { return -1 * *this; }

  std::size_t symbol = none;
  double factor = 0, constant;
};

/// The argument of a function. Whoever is given it may change it.
using ConicTerms = std::span<ConicTerm>;
using ConicSum = std::initializer_list<ConicTerm>;

/// A sparse matrix, row by row.
struct SparseRows {
  std::size_t rows() const { return starts.size() - 1; }
  std::span<const SparseEntry> operator[](std::size_t i) const {
    return {entries.begin() + starts[i], entries.begin() + starts[i + 1]};
  }

  double times(std::size_t i, const List<double>& x) const {
    double sum = 0;
    for (const SparseEntry& a : (*this)[i]) sum += a.value * x[a.col];
    return sum;
  }

  SparseEntries entries;
  List<std::size_t> starts{0};
};

/// P x + q + A* z = 0 and A x + s = b, with s in a product of cones, z in its dual, and <s, z> = 0. P is monotone. If
/// it is symmetric, this says that x minimises <x, P x> / 2 + <q, x>.
struct ConicProgram {
  struct Cone {
    const Barrier* kind;
    std::size_t first, size;
    double parameter;
  };

  SparseEntries P;
  SparseRows A;
  List<double> q, b;
  List<Cone> cones;
  bool is_symmetric = true;
};

/// Builds a `ConicProgram` from functions of y = N u - r. Each states its epigraph, in terms of its entries of y and of
/// unknowns of its own. The first unknowns of the program are u. Building the same one again allocates nothing.
class ConicForm : public ConicProgram {
 public:
  /// It refers to N and r. `cost` is a linear one on u.
  void begin(const SparseRows& N, const List<double>& r, const List<double>& cost) {
    N_ = &N;
    r_ = &r;
    for (SparseEntries* each : {&P, &A.entries, &uses_}) each->clear();
    A.starts.assign(1);
    q = cost;
    b.clear();
    cones.clear();
    slopes_.assign(r.size());
    curvatures_.assign(r.size());
    places_.assign(q.size());
    is_symmetric = true;
  }

  ConicTerm unknown() {
    q.push_back(0);
    places_.push_back(0);
    return {r_->size() + q.size() - 1, 1, 0};
  }

  /// The same number in a single unknown, so that using it twice does not repeat a row of N.
  ConicTerm held(const ConicTerm& y) {
    if (y.symbol >= r_->size() || (*N_)[y.symbol].size() == 1) return y;
    const ConicTerm copy = unknown();
    equation({y, -copy});
    return copy;
  }

  /// For a term that is `held`: the same with the number of its unknown for a symbol.
  ConicTerm in_unknown(const ConicTerm& y) const {
    if (y.symbol >= r_->size()) return {y.symbol - r_->size(), y.factor, y.constant};
    const SparseEntry& a = (*N_)[y.symbol][0];
    return {a.col, y.factor * a.value, y.constant - y.factor * (*r_)[y.symbol]};
  }

  // The objective.

  void cost(const ConicTerm& y) {
    if (y.symbol < r_->size()) slopes_[y.symbol] += y.factor;
    expand(y, [&](std::size_t j, double a) { q[j] += a; });
  }

  /// A new unknown that costs `weight`, to be kept above a function's value.
  ConicTerm bound(double weight) {
    const ConicTerm t = unknown();
    cost(weight * t);
    return t;
  }

  /// weight y^2 / 2. `add_squares` completes it.
  void square(double weight, const ConicTerm& y) {
    if (weight == 0) return;
    const bool is_long = y.symbol < r_->size() && (*N_)[y.symbol].size() > 1;
    is_long ? static_cast<void>(squares_.push_back({weight, y})) : add_square(weight, held(y));
  }

  /// The squares of long rows go into P if their Gram matrix has no more entries than they. Otherwise each is held.
  [[gnu::cold]] void add_squares() {
    std::size_t entries = 0;
    std::size_t n = 0;
    for (const auto& [weight, y] : squares_) {
      entries += (*N_)[y.symbol].size();
      expand(y, [&](std::size_t j, double /*a*/) { n = std::max(n, j + 1); });
    }
    const bool is_folded = n * n <= entries;
    gram_.assign(is_folded ? n * (n + 1) : 0);
    for (const auto& [weight, y] : squares_) is_folded ? fold_square(weight, y, n) : add_square(weight, held(y));
    for (std::size_t j = 0; is_folded && j < n; ++j)
      for (std::size_t k = 0; k < n; ++k) P.push_back({j, k, gram_[std::max(j, k) * n + std::min(j, k)]});
    squares_.clear();
  }

  /// weight max(sum, 0).
  void ramp(double weight, ConicSum sum) {
    const ConicTerm above = bound(weight);
    inequality({above});
    inequality({above});
    for (const ConicTerm& y : sum) extend(-y);
  }

  /// weight |sum|.
  void modulus(double weight, ConicSum sum) {
    ramp(2 * weight, sum);
    for (const ConicTerm& y : sum) cost(-weight * y);
  }

  // Constraints.

  /// The next `size` rows lie in a cone of this kind.
  template <std::derived_from<Barrier> Kind>
  void cone(std::size_t size, double parameter = 0) {
    const Barrier& kind = barrier<Kind>();
    if (kind.is_entrywise && !cones.empty() && cones.back().kind == &kind)
      cones.back().size += size;
    else
      cones.push_back({&kind, b.size(), size, parameter});
  }

  void row(ConicSum sum) {
    b.push_back(0);
    A.starts.push_back(A.entries.size());
    for (const ConicTerm& y : sum) extend(y);
  }

  /// Adds to the last row.
  void extend(const ConicTerm& y) {
    const std::size_t i = b.size() - 1;
    b[i] += y.constant - (y.symbol < r_->size() ? y.factor * (*r_)[y.symbol] : 0);
    if (y.symbol < r_->size()) uses_.push_back({i, y.symbol, y.factor});
    expand(y, [&](std::size_t j, double a) {
      if (places_[j] <= A.starts[i]) {
        A.entries.push_back({i, j, 0});
        places_[j] = A.starts.back() = A.entries.size();
      }
      A.entries[places_[j] - 1].value -= a;
    });
  }

  void equation(ConicSum sum) {
    cone<ZeroBarrier>(1);
    row(sum);
  }

  /// M x = 0, for a matrix on the program's unknowns.
  void add_equations(SparseEntries M) {
    std::ranges::sort(M, {}, &SparseEntry::row);
    for (std::size_t k = 0; k < M.size(); ++k) {
      if (k == 0 || M[k].row != M[k - 1].row) equation({});
      extend({r_->size() + M[k].col, M[k].value, 0});
    }
  }

  /// sum >= 0.
  void inequality(ConicSum sum) {
    cone<OrthantBarrier>(1);
    row(sum);
  }

  void between(const ConicTerm& given, double low, double high) {
    if (low == high) {
      equation({given - low});
      return;
    }
    const ConicTerm y = low > -infinity && high < infinity ? held(given) : given;
    if (low > -infinity) inequality({y - low});
    if (high < infinity) inequality({-y + high});
  }

  /// Whether one = other holds for any u, to within rounding.
  bool are_equal(const ConicTerm& one, const ConicTerm& other) const {
    if (std::max(one.symbol, other.symbol) >= r_->size()) return false;
    const auto near = [](double x, double y) { return std::abs(x - y) <= 0x1p-48 * std::abs(x); };
    const auto same = [&](const SparseEntry& x, const SparseEntry& y) {
      return x.col == y.col && near(one.factor * x.value, other.factor * y.value);
    };
    return near(one.constant - one.factor * (*r_)[one.symbol], other.constant - other.factor * (*r_)[other.symbol]) &&
           std::ranges::equal((*N_)[one.symbol], (*N_)[other.symbol], same);
  }

  /// entry(0), ..., entry(size - 1) side by side, until the next call.
  ConicTerms gathered(Index size, const auto& entry) {
    gathered_.clear();
    for (Index k = 0; k < size; ++k) gathered_.push_back(entry(k));
    return {gathered_.begin(), gathered_.size()};
  }

  /// The subgradient v of the functions at y, from the program's multipliers. Without a y, that of a ray.
  void subgradient(const double* y, const List<double>& z, double* v) const {
    for (std::size_t i = 0; i < slopes_.size(); ++i) v[i] = y == nullptr ? 0 : slopes_[i] + curvatures_[i] * y[i];
    for (const SparseEntry& use : uses_) v[use.col] -= use.value * z[use.row];
  }

 private:
  /// visit(unknown, its coefficient)
  void expand(const ConicTerm& y, const auto& visit) const {
    if (y.symbol < r_->size())
      for (const SparseEntry& a : (*N_)[y.symbol]) visit(a.col, y.factor * a.value);
    else if (y.symbol != ConicTerm::none)
      visit(y.symbol - r_->size(), y.factor);
  }

  /// Of a term that is `held`.
  void add_square(double weight, const ConicTerm& y) {
    const auto [j, a, constant] = in_unknown(y);
    P.push_back({j, j, weight * a * a});
    q[j] += weight * a * constant;
    if (y.symbol < r_->size()) note_square(weight, y);
  }

  void note_square(double weight, const ConicTerm& y) {
    curvatures_[y.symbol] += weight * y.factor * y.factor;
    slopes_[y.symbol] += weight * y.factor * y.constant;
  }

  /// Into the lower triangle of `gram_`, after which there is room for one row.
  void fold_square(double weight, const ConicTerm& y, std::size_t n) {
    double* const row = &gram_[n * n];
    std::fill_n(row, n, 0.0);
    expand(y, [row](std::size_t j, double a) { row[j] += a; });
    expand(y, [&](std::size_t j, double a) {
      q[j] += weight * a * (y.constant - y.factor * (*r_)[y.symbol]);
      for_each_lanes<double>(static_cast<Index>(j + 1),
                             [row, to = &gram_[j * n], times = weight * a]<class L>(L, Index k) {
                               multiply_add(L::all(times), L::load(row + k), L::load(to + k)).store(to + k);
                             });
    });
    note_square(weight, y);
  }

  const SparseRows* N_ = nullptr;
  const List<double>* r_ = nullptr;
  SparseEntries uses_;                ///< The rows in terms of y,
  List<double> slopes_, curvatures_;  ///< and the objective.
  List<std::pair<double, ConicTerm>> squares_;
  List<double> gram_;
  List<ConicTerm> gathered_;
  List<std::size_t> places_;  ///< One past each unknown's last entry in A.
};

/// What a function is asked for in its member `opsplit_epigraph`: to state `weight` times itself, at y. The weight is
/// positive. `opsplit_conjugate_epigraph` is the same for its conjugate.
struct Epigraph {
  Epigraph part(Index first, Index size) const {
    return {form, y.subspan(static_cast<std::size_t>(first), static_cast<std::size_t>(size)), weight};
  }

  /// visit(i, y[i])
  void for_each(const auto& visit) const {
    for (Index i = 0; ConicTerm & entry : y) visit(i++, entry);
  }

  ConicForm& form;
  ConicTerms y;
  double weight;
};

}  // namespace opsplit::detail
