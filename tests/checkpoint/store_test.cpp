// Ranks: 1 3
#include "io/checkpoint.hpp"

#include <sys/resource.h>

#include <boost/test/unit_test.hpp>
#include <cmath>
#include <csignal>
#include <cstdlib>

#include "io/files.hpp"
#include "parallel/agreement.hpp"
#include "parallel/communicator.hpp"
#include "parallel/layout.hpp"
#include "text/decode.hpp"

using namespace trimtab;
using checkpoint::Snapshot;
using checkpoint::Store;
namespace fs = std::filesystem;

namespace {

/// The entries `seed`, `seed` + 1, ... of a long array, split evenly or all on the last rank.
Snapshot numbered(MPI_Comm comm, int seed, bool even = true, int length = 11) {
  const int me = parallel::rank(comm);
  const auto layout = even
                          ? parallel::Layout::even(parallel::size(comm), length)
                          : parallel::Layout::of(comm, me + 1 == parallel::size(comm) ? length : 0);
  Snapshot snapshot;
  snapshot.numbers["seed"] = {1.0 * seed};
  snapshot.texts["words"] = {"", std::string("a\0\xFF", 3)};
  snapshot.distributed["empty"] = {};
  std::vector<double>& part = snapshot.distributed["state"];
  for (auto i = layout.begin(me); i < layout.end(me); ++i)
    part.push_back(static_cast<double>(seed + i));
  return snapshot;
}

void append(Store& store, MPI_Comm group, checkpoint::Keys keys, const Snapshot& contents) {
  checkpoint::Entry entry{keys, contents.numbers, contents.texts};
  for (const auto& [name, part] : contents.distributed) entry.arrays[name] = part;
  store.append(group, entry);
}

bool same(const Snapshot& a, const Snapshot& b) {
  return a.numbers == b.numbers && a.texts == b.texts && a.distributed == b.distributed;
}

auto saying(const std::string& part) {
  return [part](const std::exception& error) {
    BOOST_TEST_INFO(error.what());
    return std::string(error.what()).find(part) != std::string::npos;
  };
}

struct StoreFixture {
  StoreFixture() {
    std::string name = fs::temp_directory_path() / "trimtab-store-XXXXXX";
    parallel::on_root(world, [&] { BOOST_REQUIRE(mkdtemp(name.data()) != nullptr); });
    parallel::broadcast(world, name);
    options.checkpoint = name;
    options.resume = true;
  }
  ~StoreFixture() {
    MPI_Barrier(world);
    if (parallel::rank(world) == 0) fs::remove_all(options.checkpoint);
  }

  [[nodiscard]] std::unique_ptr<Store> open() const {
    return io::open_store(world, problem, options);
  }
  [[nodiscard]] Store::Contents load() const { return open()->load(); }

  /// The last of the journal's files with this extension.
  [[nodiscard]] fs::path journal_file(const char* extension) const {
    fs::path last;
    for (const fs::directory_entry& entry : fs::directory_iterator(options.checkpoint)) {
      if (entry.path().extension() == extension) last = std::max(last, entry.path());
    }
    return last;
  }

  /// The entry with this key, as a run that resumes now would get it.
  [[nodiscard]] std::optional<Snapshot> taken(std::uint64_t key) const {
    const auto store = open();
    std::ignore = store->load();
    return store->take({key});
  }

  MPI_Comm world = PETSC_COMM_WORLD;
  Problem problem = {.variables = {{"x", 1, 0, 4}}, .minimize = "f"};
  Options options;
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(store, StoreFixture)

BOOST_AUTO_TEST_CASE(a_snapshot_comes_back_split_evenly_on_any_number_of_ranks) {
  BOOST_TEST(!load().checkpoint.has_value());
  open()->save(numbered(world, 5, false));
  BOOST_TEST(same(load().checkpoint.value(), numbered(world, 5)));
  if (parallel::rank(world) != 0) return;
  const Store::Contents alone = io::open_store(MPI_COMM_SELF, problem, options)->load();
  BOOST_TEST(same(alone.checkpoint.value(), numbered(MPI_COMM_SELF, 5)));
}

BOOST_AUTO_TEST_CASE(single_precision_arrays_come_back_too) {
  Snapshot snapshot = numbered(world, 5, false);
  const std::vector<double>& uneven = snapshot.distributed.at("state");
  const std::vector<float> singles(uneven.begin(), uneven.end());
  snapshot.singles["first"] = snapshot.singles["second"] = {singles};
  open()->save(snapshot);
  const Store::Contents contents = load();
  BOOST_TEST(contents.version == 2);
  BOOST_TEST(same(contents.checkpoint.value(), numbered(world, 5)));
  BOOST_TEST(std::ranges::equal(contents.checkpoint.value().singles.at("second").part,
                                numbered(world, 5).distributed.at("state")));
}

BOOST_AUTO_TEST_CASE(numbers_keep_their_bits) {
  Snapshot snapshot;
  const std::vector<double> odd = {std::nan("7"), -0.0, -INFINITY, 5e-324, 0.1};
  snapshot.numbers["odd"] = odd;
  open()->save(snapshot);
  const std::vector<double> back = load().checkpoint.value().numbers.at("odd");
  BOOST_TEST(std::ranges::equal(std::as_bytes(std::span(back)), std::as_bytes(std::span(odd))));
}

BOOST_AUTO_TEST_CASE(groups_append_side_by_side_and_each_entry_is_taken_once_in_order) {
  const int me = parallel::rank(world);
  append(*open(), MPI_COMM_SELF, {static_cast<std::uint64_t>(10 + me)},
         numbered(MPI_COMM_SELF, me));
  MPI_Barrier(world);
  append(*open(), world, {10}, numbered(world, 200, false));
  MPI_Barrier(world);
  const auto store = open();
  for (int rank = parallel::size(world) - 1; rank >= 0; --rank) {
    BOOST_TEST(
        same(store->take({static_cast<std::uint64_t>(10 + rank)}).value(), numbered(world, rank)));
  }
  BOOST_TEST(!store->take({9}).has_value());
  BOOST_TEST(same(store->take({10}).value(), numbered(world, 200)));
  BOOST_TEST(!store->take({10}).has_value());
}

BOOST_AUTO_TEST_CASE(a_loose_key_counts_only_on_another_number_of_ranks) {
  append(*open(), world, {1, 2}, numbered(world, 7));
  MPI_Barrier(world);
  BOOST_TEST(!open()->take({3, 2}).has_value());
  if (parallel::rank(world) != 0 || parallel::size(world) == 1) return;
  const auto alone = io::open_store(MPI_COMM_SELF, problem, options);
  BOOST_TEST(same(alone->take({3, 2}).value(), numbered(MPI_COMM_SELF, 7)));
}

BOOST_AUTO_TEST_CASE(a_journal_that_outlived_its_snapshot_is_ignored) {
  auto store = open();
  append(*store, world, {1}, {});
  MPI_Barrier(world);
  const fs::path index = journal_file(".index");
  const std::string bytes = text::read_file(index, 10000);
  store->save(numbered(world, 2));
  BOOST_TEST(journal_file(".index").empty());
  MPI_Barrier(world);
  parallel::on_root(world, [&] { io::replace_file(index, bytes); });
  store.reset();
  BOOST_TEST(!taken(1).has_value());
}

BOOST_AUTO_TEST_CASE(a_torn_or_damaged_entry_is_ignored) {
  {
    const auto store = open();
    append(*store, world, {1}, numbered(world, 1));
    append(*store, world, {2}, numbered(world, 2));
  }
  MPI_Barrier(world);
  BOOST_TEST(same(taken(2).value(), numbered(world, 2)));
  for (const char* extension : {".index", ".data"}) {
    const fs::path path = journal_file(extension);
    const std::string whole = text::read_file(path, 10000);
    std::string flipped = whole;
    flipped.back() ^= 0x10;
    MPI_Barrier(world);
    for (const std::string& bytes : {flipped, whole.substr(0, whole.size() - 3)}) {
      parallel::on_root(world, [&] { io::replace_file(path, bytes); });
      BOOST_TEST(same(taken(1).value(), numbered(world, 1)));
      BOOST_TEST(!taken(2).has_value());
    }
    parallel::on_root(world, [&] { io::replace_file(path, whole); });
  }
}

BOOST_AUTO_TEST_CASE(a_snapshot_is_due_once_the_journal_is_much_larger_but_not_during_a_replay) {
  const Snapshot large = numbered(world, 1, true, 400000);
  {
    const auto store = open();
    store->save(numbered(world, 1));
    BOOST_TEST(store->is_due());
    store->save(large);
    BOOST_TEST(!store->is_due());
    append(*store, world, {1}, numbered(world, 1, true, 1300000));
    BOOST_TEST(store->is_due());
  }
  const auto store = open();
  std::ignore = store->load();
  BOOST_TEST(!store->is_due());
  BOOST_TEST(store->take({1}).has_value());
  BOOST_TEST(store->is_due());
}

BOOST_AUTO_TEST_CASE(a_folder_that_was_moved_away_is_noticed_at_the_next_entry) {
  const auto store = open();
  append(*store, world, {1}, numbered(world, 1));
  const fs::path elsewhere = options.checkpoint.string() + "-moved";
  MPI_Barrier(world);
  parallel::on_root(world, [&] { fs::rename(options.checkpoint, elsewhere); });
  BOOST_CHECK_EXCEPTION(append(*store, MPI_COMM_SELF, {2}, {}), parallel::ResourceError,
                        saying("is gone"));
  MPI_Barrier(world);
  parallel::on_root(world, [&] { fs::rename(elsewhere, options.checkpoint); });
}

BOOST_AUTO_TEST_CASE(a_folder_that_a_rank_does_not_share_is_refused) {
  if (parallel::size(world) == 1) return;
  Options own = options;
  own.checkpoint /= parallel::rank(world) == 2 ? "local" : "shared";
  fs::create_directories(own.checkpoint);
  BOOST_CHECK_EXCEPTION(std::ignore = io::open_store(world, problem, own), InputError,
                        saying("rank 2 on "));
}

BOOST_AUTO_TEST_CASE(damage_anywhere_is_noticed) {
  open()->save(numbered(world, 1));
  const fs::path path = options.checkpoint / "snapshot";
  const std::string whole = text::read_file(path, 10000);
  const auto store = open();
  for (std::size_t at = 0; at < whole.size(); at += 5) {
    std::string flipped = whole;
    flipped[at] ^= 0x10;
    for (const std::string& bytes : {flipped, whole.substr(0, at)}) {
      parallel::on_root(world, [&] { io::replace_file(path, bytes); });
      BOOST_CHECK_EXCEPTION(store->load(), InputError, saying("damaged"));
    }
  }
}

BOOST_AUTO_TEST_CASE(a_changed_problem_is_refused_with_the_change) {
  options.identity["mesh"] = "coarse";
  open()->save(numbered(world, 1));
  const Options before = options;

  problem.variables[0].upper = 3;
  BOOST_CHECK_EXCEPTION(std::ignore = load(), InputError, saying("x.upper was 4 and is now 3"));
  problem.variables[0].upper = 4;
  options.identity["mesh"] = "fine";
  options.hessian = Hessian::projected;
  BOOST_CHECK_EXCEPTION(std::ignore = load(), InputError,
                        saying("mesh was coarse and is now fine; method.hessian was structured"));
  options = before;
  options.resume = false;
  BOOST_CHECK_EXCEPTION(std::ignore = load(), InputError, saying("earlier run"));

  options = before;
  options.tolerance = 1e-9;
  options.max_iterations = options.groups.emplace(3);
  options.max_seconds = 60;
  BOOST_TEST(load().checkpoint.has_value());
}

BOOST_AUTO_TEST_CASE(a_full_disk_leaves_the_old_contents) {
  {
    const auto store = open();
    store->save(numbered(world, 1));
    append(*store, world, {2}, numbered(world, 2));

    rlimit usual = {};
    getrlimit(RLIMIT_FSIZE, &usual);
    const rlimit small = {20000, usual.rlim_max};
    std::signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &small);
    const Snapshot large = numbered(world, 3, true, 9000);
    const auto refuses = [](const auto& write) {
      try {
        write();
      } catch (const std::runtime_error& error) {
        return std::string(error.what()).find("free space") != std::string::npos;
      }
      return false;
    };
    const bool save_refused = refuses([&] { store->save(large); });
    const bool append_refused = refuses([&] { append(*store, world, {3}, large); });
    setrlimit(RLIMIT_FSIZE, &usual);  // Before any check, whose report may go to a file.
    BOOST_TEST(save_refused);
    BOOST_TEST(append_refused);
  }
  const Store::Contents contents = load();
  BOOST_TEST(same(contents.checkpoint.value(), numbered(world, 1)));
  BOOST_TEST(taken(2).has_value());
  BOOST_TEST(!taken(3).has_value());
}

BOOST_AUTO_TEST_SUITE_END()
