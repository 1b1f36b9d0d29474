/* A counting semaphore and a monotonic clock, both safe to use in an audio callback.
 * Posting takes no lock that the waiting thread could hold, and never blocks.
 */
#ifndef RT_WAKEUP_H
#define RT_WAKEUP_H

#include <stdint.h>

#if defined(_WIN32)
#include <windows.h>
typedef HANDLE rt_semaphore;
static int rt_semaphore_open(rt_semaphore *s) { return (*s = CreateSemaphoreA(NULL, 0, 1, NULL)) != NULL; }
static void rt_semaphore_close(rt_semaphore *s) { CloseHandle(*s); }
static void rt_post(rt_semaphore *s) { ReleaseSemaphore(*s, 1, NULL); }
static void rt_wait(rt_semaphore *s, int64_t ns) { WaitForSingleObject(*s, (DWORD)(ns / 1000000 + 1)); }
static int64_t rt_now_ns(void)
{
    LARGE_INTEGER count, frequency;
    QueryPerformanceCounter(&count);
    QueryPerformanceFrequency(&frequency);
    return (int64_t)((double)count.QuadPart * 1e9 / (double)frequency.QuadPart);
}
#else
#include <time.h>
static int64_t rt_now_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}
#if defined(__APPLE__)
#include <dispatch/dispatch.h>
typedef dispatch_semaphore_t rt_semaphore;
static int rt_semaphore_open(rt_semaphore *s) { return (*s = dispatch_semaphore_create(0)) != NULL; }
static void rt_semaphore_close(rt_semaphore *s) { dispatch_release(*s); }
static void rt_post(rt_semaphore *s) { dispatch_semaphore_signal(*s); }
static void rt_wait(rt_semaphore *s, int64_t ns) { dispatch_semaphore_wait(*s, dispatch_time(DISPATCH_TIME_NOW, ns)); }
#else
#include <semaphore.h>
typedef sem_t rt_semaphore;
static int rt_semaphore_open(rt_semaphore *s) { return sem_init(s, 0, 0) == 0; }
static void rt_semaphore_close(rt_semaphore *s) { sem_destroy(s); }
static void rt_post(rt_semaphore *s) { sem_post(s); }
static void rt_wait(rt_semaphore *s, int64_t ns)
{
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    ns += until.tv_nsec;
    until.tv_sec += ns / 1000000000;
    until.tv_nsec = ns % 1000000000;
    sem_timedwait(s, &until);
}
#endif
#endif

#endif
