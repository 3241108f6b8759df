#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <future>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::oqam::link {

/// Runs tasks on a few threads. A thread that waits for a task works on others meanwhile, so the
/// caller counts as one of them, and a task may wait for another.
class task_pool {
public:
    explicit task_pool(size_t threads);
    task_pool(const task_pool&) = delete;
    ~task_pool();

    size_t threads() const { return d_helpers.size() + 1; }

    std::future<void> start(std::function<void()> work);
    /// What the task has thrown stays in `task`.
    void wait(const std::future<void>& task);
    /// Calls work(0) to work(count - 1). Once all have ended, it throws what one of them did.
    void for_each(size_t count, const std::function<void(size_t)>& work);

private:
    bool run_one(bool waits_for_one);

    std::mutex d_mutex;
    std::condition_variable d_changed;
    std::deque<std::packaged_task<void()>> d_tasks;
    bool d_is_closing = false;
    std::vector<std::thread> d_helpers;
};

inline bool has_ended(const std::future<void>& task) {
    return task.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
}

} // namespace gr::oqam::link
