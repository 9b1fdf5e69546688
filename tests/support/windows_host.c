/* A Windows program without a C library: it loads filter.dll, primes the filter with the first
 * sample of standard input, and filters all of that input to standard output.
 */
#include <stdint.h>

__declspec(dllimport) void *LoadLibraryA(const char *name);
__declspec(dllimport) void *GetProcAddress(void *library, const char *name);
__declspec(dllimport) void *GetStdHandle(int32_t which);
__declspec(dllimport) int ReadFile(void *file, void *bytes, uint32_t size, uint32_t *done, void *);
__declspec(dllimport) int WriteFile(void *file, void *bytes, uint32_t size, uint32_t *done, void *);
__declspec(dllimport) void ExitProcess(uint32_t status);

static int64_t state[8192];
static int16_t in[8192], out[8192];

void start(void)
{
    void *library = LoadLibraryA("filter.dll");
    void (*prime)(void *, void *) = GetProcAddress(library, "harness_prime");
    uint32_t (*run)(void *, void *, void *, uint32_t *, uint32_t) = GetProcAddress(library, "harness_run");
    uint32_t bytes = 0;
    if (!prime || !run || !ReadFile(GetStdHandle(-10), in, sizeof in, &bytes, 0)) {
        ExitProcess(3);
    }
    uint32_t call[2] = {bytes / 2, 0};
    prime(state, in);
    WriteFile(GetStdHandle(-11), out, 2 * run(state, in, out, call, 1), &bytes, 0);
    ExitProcess(0);
}
