from streetroute.cli.printing import print_table


def test_a_table_is_plain_aligned_lines_however_narrow_or_colourful_the_terminal(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "10")
    monkeypatch.setenv("FORCE_COLOR", "1")
    print_table(("Place", "On", ""), [("[red]a[/red] :bus:", 12, ""), ("東京\x1b", 3, "a b " * 40 + "c")])
    assert capsys.readouterr().out.split("\n") == [
        "Place               On",
        "[red]a[/red] :bus:  12",
        "東京?               3   " + "a b " * 40 + "c",
        "",
        "",
    ]
