#include "task_pool.h"

namespace gr::oqam::link {

task_pool::task_pool(size_t threads) {
    for (size_t helper = 1; helper < threads; ++helper)
        d_helpers.emplace_back([this] {
            while (run_one(true)) {
            }
        });
}

task_pool::~task_pool() {
    std::unique_lock lock(d_mutex);
    d_is_closing = true;
    lock.unlock();
    d_changed.notify_all();
    for (std::thread& helper : d_helpers)
        helper.join();
}

std::future<void> task_pool::start(std::function<void()> work) {
    std::unique_lock lock(d_mutex);
    auto task = d_tasks.emplace_back(std::move(work)).get_future();
    lock.unlock();
    d_changed.notify_one();
    return task;
}

void task_pool::wait(const std::future<void>& task) {
    while (!has_ended(task) && run_one(false)) {
    }
    task.wait();
}

void task_pool::for_each(size_t count, const std::function<void(size_t)>& work) {
    if (count == 1 || d_helpers.empty()) {
        for (size_t index = 0; index < count; ++index)
            work(index);
        return;
    }
    std::vector<std::future<void>> tasks;
    for (size_t index = 0; index < count; ++index)
        tasks.push_back(start([&work, index] { work(index); }));
    for (const auto& task : tasks)
        wait(task);
    for (auto& task : tasks)
        task.get();
}

/// Returns false if there was none.
bool task_pool::run_one(bool waits_for_one) {
    std::unique_lock lock(d_mutex);
    if (waits_for_one)
        d_changed.wait(lock, [this] { return d_is_closing || !d_tasks.empty(); });
    if (d_tasks.empty())
        return false;
    auto task = std::move(d_tasks.front());
    d_tasks.pop_front();
    lock.unlock();
    task();
    return true;
}

} // namespace gr::oqam::link
