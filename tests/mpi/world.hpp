// Every rank runs every test. Tests use CHECK, never REQUIRE, since a rank that left early would hold up the others.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <exception>
#include <opsplit/mpi.hpp>
#include <opsplit/problem/point.hpp>
#include <string>
#include <vector>

#include "support/catch.hpp"
#include "support/seeded.hpp"

using Spread = opsplit::mpi::Vector<double>;

/// MPI_COMM_WORLD, with MPI started.
MPI_Comm world();
int this_rank();
int rank_count();
inline bool on_last_rank() { return this_rank() == rank_count() - 1; }

/// What this rank has asked of MPI so far.
struct Traffic {
  int reductions = 0, messages = 0;
  long bytes = 0;
};
Traffic& traffic();

/// The entries of `whole`, in the slabs of the grid.
inline Spread spread(const opsplit::Grid& grid, const Eigen::VectorXd& whole) {
  Spread x(world(), grid);
  x.generate([&](Eigen::Index i) { return whole[i]; });
  return x;
}

/// Uneven shares of rows. Of four ranks, the second has none.
inline auto own_rows(Eigen::Index rows) {
  const auto start = [&](int rank) {
    const int place = rank_count() == 4 && rank == 2 ? 1 : rank;
    return rows * place * (place + 1) / rank_count() / (rank_count() + 1);
  };
  return Eigen::seqN(start(this_rank()), start(this_rank() + 1) - start(this_rank()));
}

inline Eigen::VectorXd whole_of(const Spread& x) { return x.gather(); }
inline Eigen::VectorXd whole_of(const Eigen::VectorXd& x) { return x; }

/// Relative to the largest entry of `serial`, if that exceeds 1.
inline double distance(const Eigen::VectorXd& x, const Eigen::VectorXd& serial) {
  return (x - serial).cwiseAbs().maxCoeff<Eigen::PropagateNaN>() / std::max(1.0, serial.cwiseAbs().maxCoeff());
}

/// Of x and of every other unknown.
void check_same_point(const auto& shared, const auto& serial) {
  opsplit::detail::for_each_vector(
      [](const char* name, const auto& ours, const auto& theirs) {
        INFO(name);
        CHECK(distance(whole_of(ours), theirs) <= 1e-12);
      },
      shared, serial);
}

inline bool is_same_on_all_ranks(const std::string& text) {
  std::vector<char> first(text.begin(), text.end());
  first.resize(1024);
  MPI_Bcast(first.data(), 1023, MPI_CHAR, 0, world());
  return text == first.data();
}

/// The message of the `Error` that `action` throws, having checked that all ranks got the same.
template <class Error = opsplit::InvalidArgument>
std::string complaint(const auto& action) {
  std::string message = "nothing was thrown";
  try {
    action();
  } catch (const Error& error) {
    message = error.what();
  }
  CHECK(is_same_on_all_ranks(message));
  return message;
}
