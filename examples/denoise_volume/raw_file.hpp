// Volumes as raw floats, through MPI-IO. Each rank reads and writes only its own slab. Every function here is
// collective, and throws on all ranks or on none.
#pragma once

#include <algorithm>
#include <array>
#include <filesystem>
#include <opsplit/mpi.hpp>
#include <string>

#include "require.hpp"

namespace denoise_volume {

using Volume = opsplit::mpi::Vector<double>;

class RawFile {
 public:
  RawFile(MPI_Comm communicator, std::string path, int mode) : communicator_(communicator), path_(std::move(path)) {
    together([&] { check(MPI_File_open(communicator, path_.c_str(), mode, MPI_INFO_NULL, &file_), "open"); });
  }

  RawFile(const RawFile&) = delete;
  RawFile& operator=(const RawFile&) = delete;
  ~RawFile() { MPI_File_close(&file_); }

  void read(Volume& volume) const {
    together([&] {
      MPI_Offset bytes = 0;
      check(MPI_File_get_size(file_, &bytes), "measure");
      require(std::filesystem::is_regular_file(path_), path_, " is not a file");
      require(bytes == volume.size() * voxel_bytes, path_, " has ", bytes, " bytes, but ", volume.size(),
              " floats take ", volume.size() * voxel_bytes);
      in_pieces(volume, "read", [&](MPI_Offset offset, auto voxels, Eigen::VectorXf& floats, MPI_Status* status) {
        const int code = MPI_File_read_at(file_, offset, floats.data(), length(floats), MPI_FLOAT, status);
        voxels = floats.cast<double>();
        return code;
      });
    });
  }

  void write(const Volume& volume) const {
    together([&] { check(MPI_File_set_size(file_, volume.size() * voxel_bytes), "resize"); });
    together([&] {
      in_pieces(volume, "write",
                [&](MPI_Offset offset, const auto& voxels, Eigen::VectorXf& floats, MPI_Status* status) {
                  floats = voxels.template cast<float>();
                  return MPI_File_write_at(file_, offset, floats.data(), length(floats), MPI_FLOAT, status);
                });
    });
    together([&] { check(MPI_File_sync(file_), "write"); });
  }

 private:
  static constexpr MPI_Offset voxel_bytes = sizeof(float);

  static int length(const Eigen::VectorXf& floats) { return static_cast<int>(floats.size()); }

  template <class Action>
  void together(const Action& action) const {
    opsplit::mpi::together(communicator_, action);
  }

  void check(int code, const char* verb) const {
    if (code == MPI_SUCCESS) return;
    std::array<char, MPI_MAX_ERROR_STRING> reason{};
    int size = 0;
    MPI_Error_string(code, reason.data(), &size);
    fail("cannot ", verb, ' ', path_, ": ", reason.data());
  }

  /// So that the floats need no second slab, and a count fits into an `int`.
  template <class Slab, class Transfer>
  void in_pieces(Slab& volume, const char* verb, const Transfer& transfer) const {
    constexpr Eigen::Index piece = 1 << 20;
    auto slab = volume.local();
    Eigen::VectorXf floats;
    for (Eigen::Index first = 0; first < slab.size(); first += piece) {
      floats.setZero(std::min(piece, slab.size() - first));
      MPI_Status status;
      check(transfer(volume.global_index(first) * voxel_bytes, slab.segment(first, floats.size()), floats, &status),
            verb);
      int moved = 0;
      MPI_Get_count(&status, MPI_FLOAT, &moved);
      require(moved == length(floats), "cannot ", verb, " all of ", path_);
    }
  }

  MPI_Comm communicator_;
  std::string path_;
  MPI_File file_ = MPI_FILE_NULL;
};

/// Finds out before a long solve, and leaves the path as it was.
inline void require_writable(MPI_Comm communicator, const std::string& path) {
  int exists = opsplit::mpi::together(communicator, [&] { return std::filesystem::exists(path) ? 1 : 0; });
  MPI_Allreduce(MPI_IN_PLACE, &exists, 1, MPI_INT, MPI_MAX, communicator);
  const RawFile trial(communicator, path,
                      MPI_MODE_WRONLY | (exists != 0 ? 0 : MPI_MODE_CREATE | MPI_MODE_DELETE_ON_CLOSE));
}

}  // namespace denoise_volume
