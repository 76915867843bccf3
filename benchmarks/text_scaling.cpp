// Two classifiers of synthetic documents, with no method given: the seconds on one thread and on two, and the peak
// memory of the process over that of the matrix.
//
//     text_scaling FACTOR l1|svm
//
// A factor of 1 has 20,000 documents of 90 words from a vocabulary of 50,000, whose frequencies follow Zipf's law.
#include <sys/resource.h>

#include <algorithm>
#include <cmath>
#include <iostream>
#include <opsplit/opsplit.hpp>
#include <string>
#include <vector>

#include "support/seeded.hpp"
#include "support/threads.hpp"

namespace {

using namespace opsplit;
using Eigen::VectorXd;
using Sparse = Eigen::SparseMatrix<double, Eigen::RowMajor>;

/// Rows of length 1, in which a word weighs by the logarithm of its rank.
Sparse documents(Index rows, Index cols, Seeded& random) {
  constexpr Index words = 90;
  Sparse X(rows, cols);
  X.reserve(rows * words);
  std::vector<Index> ranks(words);
  for (Index i = 0; i < rows; ++i) {
    for (Index& rank : ranks)
      rank = static_cast<Index>(10 * std::pow(static_cast<double>(cols) / 10, random.uniform())) - 10;
    std::ranges::sort(ranks);
    X.startVec(i);
    for (Index last = -1; const Index rank : ranks)
      if (std::exchange(last, rank) != rank) X.insertBack(i, rank) = std::log(static_cast<double>(rank + 2));
  }
  X.finalize();
  for (Index i = 0; i < rows; ++i) X.row(i) /= X.row(i).norm();
  return X;
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  const Index factor = std::stol(arguments.at(0));
  Seeded random(1);
  const Sparse X = documents(20'000 * factor, 50'000 * factor, random);
  VectorXd weights = VectorXd::Zero(X.cols());
  weights.head(5000) = random.vector(5000, 0.2);
  const VectorXd scores = X * weights;
  const VectorXd y = (scores.array() - scores.mean() + 0.08 * random.vector(X.rows()).array()).sign();
  const double weight = (X.transpose() * y).lpNorm<Eigen::Infinity>() / 200;
  for (const int count : {1, 2}) {
    const Threads threads(count);
    if (arguments.at(1) == "l1")
      std::cout << solve(minimize(compose(logistic(y), std::cref(X)) + weight * l1_norm())) << '\n';
    else
      std::cout << solve(minimize(compose(hinge(y), std::cref(X)) + 0.5 * squared_l2_norm())) << '\n';
  }
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  std::cout << X.nonZeros() << " nonzeros, and "
            << static_cast<double>(usage.ru_maxrss) * 1024 / (12 * static_cast<double>(X.nonZeros()))
            << " times their memory\n";
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
