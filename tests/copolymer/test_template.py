import numpy as np
import pytest

import copolymer
from copolymer import InputError, Template

CODONS = ("AAA", "AAC", "GAU")
CLASSES = ("wc", "wobble", "near")


@pytest.mark.parametrize(
    ("sequence", "letters"),
    [
        ("GAUAAAaac", CODONS),
        ("GA UAA\nAAAC", CODONS),
        (["GAU", "AAA", "AAC"], CODONS),
        ("near wc\nWobble", CLASSES),
        (np.array(["near", "wc", "wobble"]), CLASSES),
    ],
)
def test_letters_may_have_several_characters(sequence, letters):
    template = Template(sequence).spelt(letters)
    assert (len(template), template.codes(letters).tolist()) == (3, [2, 0, 1])
    assert list(template.symbols) == [letters[2], *letters[:2]]
    assert template.reversed().codes(letters).tolist() == [1, 0, 2]
    assert template.first(2).codes(letters).tolist() == [2, 0]


@pytest.mark.parametrize(
    ("sequence", "letters", "message"),
    [
        ("AAAA", CODONS, "4 characters, which is no whole number"),
        ("AAAUAA", CODONS, "'UAA' at position 2"),
        ("wcnear", CLASSES, "Part the letters with spaces"),
        ("ACNT", "ACGT", "'N' at position 3.*ambiguous"),
    ],
)
def test_a_sequence_that_the_letters_do_not_spell_is_refused(sequence, letters, message):
    with pytest.raises(InputError, match=message):
        Template(sequence).codes(letters)


def test_sixty_four_letters_need_no_names():
    model = copolymer.stc(np.eye(64), 1)
    template = Template.random(500, [1 / 64] * 64, seed=1)
    assert len(template) == 500
    assert template.codes(model.template_letters).max() == 63
    with pytest.warns(copolymer.ModelWarning, match="only the first 2 of the model's 64"):
        assert set(Template.random(9, seed=1).codes(model.template_letters)) == {0, 1}


@pytest.fixture
def load(tmp_path):
    (tmp_path / "gene.fa").write_text(">first\nTTTT\n>second\nggATG\nNCRAtt\n")

    def load(*lines, letters='"ACGT"'):
        text = f'[model]\nmechanism = "one-step"\nforward = 1\ntemplate_letters = {letters}\n'
        text += '[template]\nfile = "gene.fa"\nrecord = 2\n' + "\n".join(lines)
        (tmp_path / "model.toml").write_text(text)
        return copolymer.load(tmp_path / "model.toml")[1]

    return load


def test_a_part_of_a_file_on_either_strand(load):
    assert load("start = 2", "end = 5").sequence == "GATG"
    assert load("start = 9").sequence == "ATT"
    assert load("end = 5", "reverse_complement = true").sequence == "CATCC"
    assert len(load("start = 3", "end = 5", letters='["ATG", "AAA"]')) == 1
    assert Template("AAUGR").reverse_complement().sequence == "YCAUU"


def test_unknown_bases_follow_a_stated_rule(load):
    assert load('ambiguous = "A"').sequence == "GGATGACAATT"
    assert load('ambiguous = "drop"').sequence == "GGATGCATT"
    draws = [load('ambiguous = "random"', f"seed = {seed}") for seed in range(40)]
    assert {draw.sequence[5] for draw in draws} == set("ACGT")
    assert {draw.sequence[7] for draw in draws} == set("AG")
    assert draws[0] == load('ambiguous = "random"')
    assert draws[3].name == "second, 2 unknown bases drawn with seed 3"


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([], "'N' at position 6"),
        (["start = 0"], "start = 0 .* from 1 to 11"),
        (["end = 12"], "end = 12"),
        (["start = 5", "end = 4"], "end = 4"),
        (['ambiguous = "guess"'], "ambiguous = 'guess' is not known"),
        (['reverse_complement = "yes"'], "Give true or false"),
        (["seed = 1"], "nothing is drawn"),
    ],
)
def test_a_bad_part_is_refused(load, lines, message):
    with pytest.raises(InputError, match=message):
        load(*lines)


def test_only_bases_have_a_complement():
    with pytest.raises(InputError, match="is for DNA or RNA"):
        Template("1221").reverse_complement()


def test_biopythons_sequences_serve_as_templates():
    seq, record = pytest.importorskip("Bio.Seq").Seq, pytest.importorskip("Bio.SeqRecord").SeqRecord
    assert Template(seq("ACGT")) == Template(record(seq("ACGT"), id="gene")) == Template("ACGT")
    assert Template(record(seq("ACGT"), id="gene")).name == "gene"
    with pytest.raises(InputError, match="no letters"):
        Template(seq(None, length=5))


def test_letters_alone_get_equal_shares():
    drawn = Template.random(50, seed=1, letters="ACGT")
    assert drawn == Template.random(50, [0.25] * 4, 1, "ACGT")
    assert Template.random(50, seed=1) == Template.random(50, [0.5, 0.5], 1)


def test_transitions_draw_a_markov_chain(monkeypatch):
    rows = [[0.1, 0.9, 0], [0.2, 0.3, 0.5], [1, 0, 0]]
    template = Template.random(30_000, seed=1, letters="GAC", transitions=rows)
    codes = template.codes("GAC")
    counts = np.zeros((3, 3))
    np.add.at(counts, (codes[:-1], codes[1:]), 1)
    visits = counts.sum(axis=1, keepdims=True)
    assert (abs(counts - visits * rows) <= 4 * np.sqrt(visits * rows)).all()
    shares, transitions = template.spelt("ACGT").chain("ACGT")
    np.testing.assert_allclose(shares @ transitions, shares)
    np.testing.assert_allclose(transitions[0], [0.3, 0.5, 0.2, 0])
    assert Template("ACGT").chain("ACGT") is None
    monkeypatch.setattr("copolymer.draws._DRAWS_AT_ONCE", 7)
    assert Template.random(99, seed=1, letters="GAC", transitions=rows) == template.first(99)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"transitions": [[1, 0], [0, 1]]}, "never lead to each other"),
        ({"transitions": [[0.5, 0.1], [0.5, 0.9]]}, r"transitions\[0\] adds up to 0.6"),
        ({"transitions": [[2, -1], [0, 1]]}, "is negative"),
        ({"transitions": [0.5, 0.5]}, "no table of 2 × 2"),
        ({"transitions": [[1]], "letters": "AC"}, "no table of 2 × 2"),
        ({"transitions": [[1]], "composition": [1]}, "only one"),
    ],
)
def test_bad_transitions_are_refused(given, message):
    with pytest.raises(copolymer.InputError, match=message):
        Template.random(5, **given)


def test_t_and_u_are_one_base_where_the_alphabet_has_only_one():
    codons = ("AUG", "AAA", "GCU", "UUC")
    assert Template("ATGaaagctTTC").spelt(codons) == Template("AUGAAAGCUUUC")
    assert Template("AUGu").spelt("ACGT").sequence == "ATGT"
    assert Template("AAGC").reverse_complement().spelt("ACGU").sequence == "GCUU"
    assert set(Template("N" * 50).prepared(ambiguous="random").spelt("ACGU").sequence) == set(
        "ACGU"
    )
    assert Template("TU").codes("ACGTU").tolist() == [3, 4]
    model = copolymer.one_step({"T": [1], "A": [2]}, template_letters="AU")
    assert model.forward.tolist() == [[2], [1]]
    with pytest.raises(InputError, match="'U' at position 2"):
        Template("MU").codes("ACDEFGHIKLMNPQRSTVWY")
