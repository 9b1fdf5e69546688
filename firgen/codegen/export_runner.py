"""The sources of the test runner, bound to one filter."""

from firgen.codegen.model import Code
from firgen.files import shipped
from firgen.templating import render

RUNNER = "firgen-hil.c"


def filter_sources(code: Code) -> dict[str, str]:
    """NAME.h and NAME.c."""
    return {name: code.files[name] for name in (f"{code.name}.h", f"{code.name}.c")}


def runner_sources(code: Code) -> dict[str, str]:
    """What a project that has the filter needs to serve it. No filter's name holds a hyphen."""
    binding = render("firmware/filter.h.j2", code=code, name=code.name, sample=code.samples.c_type)
    return {
        RUNNER: runner_source(RUNNER),
        "firgen-hil.h": runner_source("firgen-hil.h"),
        "firgen-hil-filter.h": binding,
    }


def runner_source(name: str) -> str:
    return (shipped("firmware") / "runner" / name).read_text(encoding="utf-8")
