// Ranks: 2
// The NFS client widens a write to whole pages unless the writer holds a lock on less than the
// file. So each write to a file that several ranks fill must lie under such a lock.
#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <boost/test/unit_test.hpp>
#include <cstdlib>

#include "io/files.hpp"
#include "io/npy.hpp"
#include "io/record.hpp"
#include "parallel/agreement.hpp"
#include "parallel/communicator.hpp"

using namespace trimtab;
namespace fs = std::filesystem;

namespace {

struct Writes {
  std::size_t locked_bytes = 0;
  std::size_t bare_bytes = 0;
};
Writes* watched = nullptr;

bool is_under_partial_lock(int descriptor, off_t offset, off_t length) {
  const io::File again("/proc/self/fd/" + std::to_string(descriptor), O_RDONLY);
  struct flock held = {};
  held.l_type = F_RDLCK;
  held.l_start = offset;
  held.l_len = length;
  // A lock on all the rest of a file has the length 0.
  return fcntl(again.descriptor(), F_OFD_GETLK, &held) == 0 && held.l_type == F_WRLCK &&
         held.l_start <= offset && offset + length <= held.l_start + held.l_len;
}

struct SharesFixture {
  SharesFixture() {
    std::string name = fs::temp_directory_path() / "trimtab-shares-XXXXXX";
    parallel::on_root(world, [&] { BOOST_REQUIRE(mkdtemp(name.data()) != nullptr); });
    parallel::broadcast(world, name);
    folder = name;
  }
  ~SharesFixture() {
    watched = nullptr;
    MPI_Barrier(world);
    if (parallel::rank(world) == 0) fs::remove_all(folder);
  }

  MPI_Comm world = MPI_COMM_WORLD;
  fs::path folder;
  std::vector<double> part = std::vector<double>(11, 1.0);
  Writes writes;
};

}  // namespace

// This takes the place of the C library's function, also for the library under test.
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" ssize_t pwrite(int descriptor, const void* bytes, size_t count, off_t offset) {
  if (watched != nullptr) {
    const bool locked = is_under_partial_lock(descriptor, offset, static_cast<off_t>(count));
    (locked ? watched->locked_bytes : watched->bare_bytes) += count;
  }
  return syscall(SYS_pwrite64, descriptor, bytes, count, offset);
}

BOOST_FIXTURE_TEST_SUITE(shares, SharesFixture)

BOOST_AUTO_TEST_CASE(an_npy_file_is_written_under_locks) {
  watched = &writes;
  io::write_npy(world, folder / "state.npy", part);
  BOOST_TEST(writes.locked_bytes >= part.size() * sizeof(double));
  BOOST_TEST(writes.bare_bytes == 0U);
}

BOOST_AUTO_TEST_CASE(a_checkpoint_is_written_under_locks) {
  checkpoint::Snapshot snapshot;
  snapshot.distributed["state"] = part;
  watched = &writes;
  io::replace_record(world, folder / "snapshot", 1, snapshot);
  BOOST_TEST(writes.locked_bytes >= part.size() * sizeof(double));
  BOOST_TEST(writes.bare_bytes == 0U);
}

BOOST_AUTO_TEST_SUITE_END()
