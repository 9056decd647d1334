"""`make results`: what it plays, keeps and writes. The games are replaced by made-up figures."""

from collections import defaultdict

import pytest

from benchmarks.games import page, store
from benchmarks.games.catalogue import all_games
from benchmarks.games.command import main

COSTS = [0.7, 0.9, 0.86]


class Repository:
    def __init__(self, root):
        self.root, self.played, self.failing = root, [], None
        for name in ("pipeline/stage.py", "benchmarks/games/world.py", "data/vn2.parquet"):
            self.write(name, "first")
        for name in page.PAGES:
            self.write(name, (store.ROOT / name).read_text())

    def write(self, name, text):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(text)

    def play(self, game, *_):
        if game.name == self.failing:
            raise ValueError("planted")
        self.played.append(game.name)
        figures = {column.figure: 0.5 for _, columns in page.TABLES.values() for column in columns}
        return figures | {"cost_vs_tuned": COSTS[game.seed]}

    def results(self, *flags):
        """Each block's text."""
        self.played.clear()
        main(["--data", str(self.root / "data"), "--jobs", "1", *flags], self.root)
        return {each[2]: each[0] for name in page.PAGES for each in page.BLOCK.finditer((self.root / name).read_text())}


@pytest.fixture
def repository(tmp_path, monkeypatch):
    made = Repository(tmp_path)
    monkeypatch.setattr("benchmarks.games.play.play_game", made.play)
    monkeypatch.setattr(store, "_commit", lambda root: f"commit {(root / 'pipeline/stage.py').read_text()}")
    return made


def test_a_whole_seed_is_played_before_the_next():
    by_seed = defaultdict(list)
    for at, game in enumerate(all_games(3)):
        by_seed[game.seed].append(at)
    assert list(by_seed.values()) == [list(range(26)), list(range(26, 50)), list(range(50, 74))]


def test_the_pages_get_means_ranges_and_what_is_absent(repository):
    blocks = repository.results()
    assert set(blocks) == {*page.TABLES, "headline", "played"}
    assert "| vn2 | 3 | 0.820 (0.700 to 0.900) | 0.700 | 0.500 |" in blocks["cost"]
    assert "| aircraft | 0 | not played | not played | not played |" in blocks["cost"]
    assert "The data folder has no `aircraft.parquet`." in blocks["cost"]
    assert "| VN2 retail, weekly | 18% less | 50.0% | 50% less |" in blocks["headline"]
    assert "mean over 3 draws" in blocks["headline"]
    for name in page.PAGES:
        before, after = ((root / name).read_text() for root in (store.ROOT, repository.root))
        assert page.BLOCK.sub("", after) == page.BLOCK.sub("", before)


def test_a_failed_game_spares_the_others_and_is_all_that_is_played_again(repository):
    repository.failing = "cost-vn2-1"
    with pytest.raises(SystemExit, match="failed: cost-vn2-1"):
        repository.results("--only", "cost")
    assert "| vn2 | 2 | 0.780 (0.700 to 0.860) |" in repository.results("--no-play")["cost"]
    repository.failing = None
    repository.results("--only", "cost")
    assert repository.played == ["cost-vn2-1"]


def test_results_of_earlier_code_show_only_when_accepted_and_then_name_their_commit(repository):
    assert "commit" not in repository.results("--only", "cost-vn2-0")["cost"]
    repository.write("pipeline/stage.py", "second")
    assert "| vn2 | 0 | not played" in repository.results("--no-play")["cost"]
    blocks = repository.results("--only", "(cost|far)-vn2-0", "--accept-older")
    assert repository.played == ["far-vn2-0"]
    assert "| vn2 | 1 | 0.700 |" in blocks["cost"]
    assert [name for name, text in blocks.items() if "commit first" in text] == ["cost", "forecasts", "headline"]


def test_results_of_other_data_are_never_used(repository):
    repository.results("--only", "cost-vn2-0")
    repository.write("data/vn2.parquet", "second")
    assert "| vn2 | 0 | not played" in repository.results("--no-play", "--accept-older")["cost"]


def test_a_baseline_outlives_a_change_to_the_product_but_not_to_the_games(repository):
    def baseline(value):
        kept = store.Store(repository.root / ".results", repository.root / "data", store.read_version(repository.root))
        return kept.baseline(all_games(1)[2], lambda: value)

    assert baseline(1) == 1
    repository.write("pipeline/stage.py", "second")
    assert baseline(2) == 1
    repository.write("benchmarks/games/world.py", "second")
    assert baseline(3) == 3


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--only", "nothing"), "matches no game"),
        (("--only", "("), "not a regular expression"),
        (("--seeds", "0"), "at least 1"),
        (("--data", "nowhere"), "not a folder"),
    ],
)
def test_a_wrong_request_is_refused(repository, flags, message, capsys):
    with pytest.raises(SystemExit):
        repository.results(*flags)
    assert message in capsys.readouterr().err
