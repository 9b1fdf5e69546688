import json

from tests.support.tools import need


def tools_in(cli):
    status, out, _ = cli("doctor", "--json")
    assert status == 0
    return {tool["name"]: tool for tool in json.loads(out)["tools"]}


def test_doctor_names_what_it_found_and_what_each_target_gets(cli):
    need("arm-none-eabi-gcc")
    assert tools_in(cli)["Cortex-M compiler"]["found"].startswith("arm-none-eabi-gcc ")
    xtensa = next(line for line in cli("doctor").out.splitlines() if line.startswith("xtensa"))
    assert "portable C" in xtensa
    assert "no cycle model" in xtensa


def test_on_a_bare_machine_each_missing_tool_has_a_way_to_get_it(cli, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setattr("firgen.targets.tools.find_spec", lambda name: None)
    tools = tools_in(cli)
    assert 'pip install "firgen[compiler]"' in tools["C compiler"]["advice"]
    assert "apt install qemu-system-arm" in tools["Cortex-M boards"]["advice"]
    assert all(bool(tool["found"]) != bool(tool["advice"]) for tool in tools.values())
