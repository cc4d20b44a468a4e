import itertools

import numpy as np
import pytest

import gspo_app
from gspo_app import InputError, Knowledge
from gspo_app.core.graphs.ancestral import to_pag
from gspo_app.core.graphs.mixed import DMAG
from gspo_app.core.search.driver import find_dmag
from gspo_app.core.search.settings import STARTS, Settings
from gspo_app.core.simulation.models import Design, draw_model
from tests import reference as ref


def true_knowledge(truth, rng, share=0.25):
    names, above = truth.nodes, ref.ancestors(truth.marks)
    pairs = list(itertools.permutations(range(len(names)), 2))

    def some(holds):
        return [(names[a], names[b]) for a, b in pairs if holds(a, b) and rng.random() < share]

    order = [v for v in np.argsort(above.sum(axis=0)) if rng.random() < 0.7]
    tiers = np.array_split(np.array(order, dtype=int), rng.integers(1, 4))
    return Knowledge(
        tiers=[[names[v] for v in tier] for tier in tiers],
        closed_tiers=[
            k for k, tier in enumerate(tiers) if above[np.ix_(tier, tier)].sum() == len(tier)
        ],
        forbidden=some(lambda a, b: not above[a, b]),
        required=some(lambda a, b: truth.marks[b, a] == ref.TAIL),
        not_adjacent=some(lambda a, b: not truth.marks[a, b]),
    )


def obeys(marks, names, knowledge):
    above, at = ref.ancestors(marks), {name: k for k, name in enumerate(names)}
    banned = list(knowledge.forbidden)
    for (i, first), (j, second) in itertools.product(enumerate(knowledge.tiers), repeat=2):
        if i > j or (i == j and i in knowledge.closed_tiers):
            banned += [(a, b) for a in first for b in second if a != b]
    return (
        not any(above[at[a], at[b]] for a, b in banned)
        and all(marks[at[b], at[a]] == ref.TAIL for a, b in knowledge.required)
        and not any(marks[at[a], at[b]] for a, b in knowledge.not_adjacent)
    )


@pytest.mark.parametrize(
    "settings",
    [*({"init": init} for init in STARTS), {"method": "hasse", "restarts": 1}, {"method": "exact"}],
)
def test_every_search_obeys_true_and_false_knowledge(settings):
    rng = np.random.default_rng(0)
    for seed in range(60 if "init" in settings else 12):
        size = 5 + seed % 8 if "init" in settings else 5
        simulation = gspo_app.simulate(
            observed=size, seed=seed, samples=300, categorical=(seed % 5 == 0 and 1) or 0
        )
        believed = simulation if seed % 3 else gspo_app.simulate(observed=size, seed=seed + 99)
        knowledge = true_knowledge(believed.dmag, rng)
        dmag = gspo_app.learn(simulation.frame, knowledge=knowledge, **settings).dmag
        assert ref.is_legal(dmag.marks) and obeys(dmag.marks, dmag.nodes, knowledge), seed


def test_with_an_oracle_no_mark_contradicts_a_member_that_fits():
    rng, gained = np.random.default_rng(1), 0
    for seed in range(40):
        model = draw_model(Design(observed=5 + seed % 2, latent=2, neighbours=2, seed=seed))
        if len(model.dmag.edges) > 8:
            continue
        names, knowledge = model.observed, true_knowledge(model.dmag, rng, 0.15)
        fitting = [m for m in ref.equivalence_class(model.dmag.marks) if obeys(m, names, knowledge)]
        shared, rules = ref.shared_marks(fitting), knowledge.to_rules(names)
        for init in STARTS:
            g = find_dmag(model.dmag, Settings(init=init, depth=None), rules).g
            pag = to_pag(DMAG.from_bits(names, g), rules).marks
            assert ((pag == shared) | ((pag == ref.CIRCLE) & (shared != 0))).all(), (seed, init)
            gained += (pag != model.pag.marks).sum()
    assert gained > 100


def test_tiers_give_an_arrowhead_but_no_tail(sleep):
    result = gspo_app.learn(
        sleep.frame[["coffee", "sleep"]], knowledge=Knowledge(tiers=[["coffee"], ["sleep"]])
    )
    assert result.pag.edges == [("coffee", "sleep", "circle-arrow")]
    assert result.warrants.of_mark("sleep", "coffee") == "order"
    assert result.warrants.of_mark("coffee", "sleep") is None


@pytest.mark.parametrize(
    ("knowledge", "words"),
    [
        (Knowledge(required=[("sleep", "mood"), ("mood", "sleep")]), "would make a cycle"),
        (Knowledge(required=[("sleep", "sleep")]), "would make a cycle"),
        (
            Knowledge(
                required=[("coffee", "sleep"), ("sleep", "mood")], forbidden=[("coffee", "mood")]
            ),
            '"coffee causes sleep" and "sleep causes mood", but "coffee does not cause mood"',
        ),
        (
            Knowledge(required=[("sleep", "mood")], not_adjacent=[("mood", "sleep")]),
            "are not adjacent",
        ),
        (Knowledge(required=[("sleep", "mood")], tiers=[["mood"], ["sleep"]]), "earlier tier 1"),
        (
            Knowledge(required=[("sleep", "mood")], tiers=[["mood", "sleep"]], closed_tiers=[0]),
            "no causes within",
        ),
        (Knowledge(tiers=[["mood"], ["m*"]]), "mood is in tier 1 and in tier 2"),
    ],
)
def test_contradictions_are_refused_with_the_statements(knowledge, words, sleep):
    with pytest.raises(InputError, match=words):
        gspo_app.learn(sleep.frame, knowledge=knowledge)


@pytest.mark.parametrize(
    ("knowledge", "words"),
    [
        (Knowledge(forbidden=[("cofee", "sleep")]), "Did you mean 'coffee'"),
        (Knowledge(required=[("coffee", "exercise")]), "no support to the required edge"),
        (Knowledge(not_adjacent=[("coffee", "sleep")]), "at odds with 'coffee and sleep are not"),
        (Knowledge(tiers=[["test_score"], ["concentration"]]), "1 of 1 link the wrong way"),
    ],
)
def test_doubtful_knowledge_gets_a_notice(knowledge, words, sleep):
    assert words in " ".join(gspo_app.learn(sleep.frame, knowledge=knowledge).notices)


def test_a_mark_that_the_knowledge_led_to_is_not_put_down_to_the_data(sleep):
    frame = sleep.frame[["coffee", "sleep", "concentration"]]
    result = gspo_app.learn(
        frame,
        knowledge=Knowledge(
            tiers=[["coffee", "concentration"], ["sleep"]],
            not_adjacent=[("coffee", "concentration")],
        ),
    )
    assert result.data_pag.edge("concentration", "sleep").type == "circle-arrow"
    assert result.warrants.of_mark("sleep", "concentration") == "order"


def test_nearly_dependent_columns_do_not_cost_the_finished_search(monkeypatch):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(40, 3)) @ rng.normal(size=(3, 65)) + 1e-3 * rng.normal(size=(40, 65))
    known = Knowledge(required=[("0", "1")], not_adjacent=[("2", "3")], tiers=[["4"], ["5"]])
    result = gspo_app.learn(values, knowledge=known, restarts=1)
    assert result.dmag.edge("0", "1") and result.notices

    def fail(*_):
        raise np.linalg.LinAlgError

    monkeypatch.setattr("gspo_app.core.stats.models.evidence.run_test", fail)
    result = gspo_app.learn(values[:, :6], knowledge=known, refine=False)
    assert result.dmag.edge("0", "1") and any("could not be checked" in n for n in result.notices)
