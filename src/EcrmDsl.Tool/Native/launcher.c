/*
 * Starts ecrm.native where it can run, and the portable ecrm.dll beside it elsewhere. The native code cannot decide that
 * itself: the loader refuses it under an older glibc. So this program does without the usual start files, and calls only
 * what every x64 glibc has. GLIBC_NEEDED is the newest version that ecrm.native names.
 */
#define _GNU_SOURCE
#include <cpuid.h>
#include <gnu/libc-version.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

__asm__(".text; .globl _start; _start: xor %ebp, %ebp; mov %rsp, %rdi; and $-16, %rsp; call launch");

/* All of x86-64-v3; a virtual machine may hide any part. */
static int has_instructions(void)
{
    unsigned a, b, c, d, wanted = bit_FMA | bit_MOVBE | bit_F16C;
    __builtin_cpu_init();
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2")
        && __get_cpuid(1, &a, &b, &c, &d) && (c & wanted) == wanted
        && __get_cpuid(0x80000001, &a, &b, &c, &d) && (c & bit_LZCNT);
}

static void try_dotnet(const char *root, const char *below, char **arguments)
{
    char path[PATH_MAX + 16];
    if (root == NULL)
        return;
    snprintf(path, sizeof path, "%s%s/dotnet", root, below);
    arguments[0] = path;
    execv(path, arguments);
}

/* The kernel leaves the count of the arguments on the stack, and then the arguments. */
__attribute__((used)) void launch(char **stack)
{
    char folder[PATH_MAX] = "", program[PATH_MAX + 16];
    char **arguments = stack + 1;
    if (readlink("/proc/self/exe", folder, sizeof folder - 1) > 0)
        *strrchr(folder, '/') = 0;

    const char *cause = !has_instructions() ? "this processor lacks AVX2"
        : strverscmp(gnu_get_libc_version(), GLIBC_NEEDED) < 0 ? "this system's glibc is older than " GLIBC_NEEDED
        : NULL;
    snprintf(program, sizeof program, "%s/ecrm.native", folder);
    if (cause == NULL)
        execv(program, arguments);

    snprintf(program, sizeof program, "%s/ecrm.dll", folder);
    if (access(program, R_OK) != 0) {
        dprintf(2, "error: the tool's other files are missing from %s\n"
                   "  = copy its whole folder, or link to ecrm where it was installed\n", folder);
        _exit(1);
    }

    /* The count's place makes room for one more argument. */
    arguments[0] = program;
    try_dotnet(getenv("DOTNET_ROOT"), "", stack);
    stack[0] = "dotnet";
    execvp("dotnet", stack);
    try_dotnet(getenv("HOME"), "/.dotnet", stack);
    try_dotnet("/usr/share", "/dotnet", stack);
    try_dotnet("/usr/lib", "/dotnet", stack);
    try_dotnet("/usr/lib64", "/dotnet", stack);
    dprintf(2, "error: %s, so ecrm needs the .NET runtime here, and found none\n"
               "  = install .NET 10 or later, and put dotnet on the PATH or its folder in DOTNET_ROOT\n",
        cause ? cause : "ecrm.native cannot be started");
    _exit(1);
}
