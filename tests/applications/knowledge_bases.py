"""Random ALCIF knowledge bases, and Konclude's verdicts on them.

A term is a tuple of a constructor of std/alcif_syntax.vl and its arguments.
"""

import subprocess
from typing import NamedTuple
from xml.etree import ElementTree

TOP, BOTTOM = ("top",), ("bottom",)
CLASSES, ROLES, INDIVIDUALS = "ABC", "rs", "abc"


class KnowledgeBase(NamedTuple):
    abox: list
    tbox: list


def written(term):
    if isinstance(term, str):
        return f'"{term}"'
    return term[0] + (f"({', '.join(map(written, term[1:]))})" if term[1:] else "")


def random_role(random):
    return random.choice(["role", "role", "inverse"]), random.choice("r" + ROLES)


def random_concept(random, depth):
    if depth == 0 or random.random() < 0.2:
        name = "named", random.choice(CLASSES)
        return random.choices([name, ("neg", name), TOP, BOTTOM], [12, 8, 1, 1])[0]
    form = random.choices(["neg", "both", "either", "some", "only"], [1, 3, 3, 4, 3])[0]
    last = random_concept(random, depth - 1)
    if form == "neg":
        return form, last
    first = random_role(random) if form in ("some", "only") else random_concept(random, depth - 1)
    return form, first, last


def random_axiom(random):
    form = random.choices(["subclass", "equivalent", "functional"], [12, 1, 4])[0]
    if form == "functional":
        return form, random_role(random)
    return form, random_concept(random, random.randrange(2)), random_concept(random, 2)


def random_assertion(random):
    if random.random() < 0.35:
        subject = random.choice(INDIVIDUALS)
        return "related", subject, random_role(random), random.choice(INDIVIDUALS)
    return "instance", random.choice(INDIVIDUALS), random_concept(random, 2)


def random_knowledge_base(random):
    return KnowledgeBase([random_assertion(random) for _ in range(random.randint(0, 9))],
                         [random_axiom(random) for _ in range(random.randint(2, 6))])


def endless_knowledge_base(random):
    """Has no finite model: a chain goes on for ever, and can enter neither itself nor its start."""
    forth, back = random.sample([("role", "r"), ("inverse", "r")], 2)
    link = "named", "Link"
    start = "both", ("neg", link), ("some", forth, link)
    return KnowledgeBase(
        [("instance", "a", start), random_assertion(random)],
        [("subclass", link, ("some", forth, link)), ("functional", back),
         *(random_axiom(random) for _ in range(random.randint(0, 3)))])


OWL_ELEMENTS = {
    "neg": "ObjectComplementOf", "both": "ObjectIntersectionOf", "either": "ObjectUnionOf",
    "some": "ObjectSomeValuesFrom", "only": "ObjectAllValuesFrom", "subclass": "SubClassOf",
    "functional": "FunctionalObjectProperty"}


def element(name, *children):
    return f"<owl:{name}>{''.join(children)}</owl:{name}>"


def owl(term):
    match term:
        case str(name):
            return f'<owl:NamedIndividual IRI="urn:test:{name}"/>'
        case ("top",) | ("bottom",):
            name = "Thing" if term == TOP else "Nothing"
            return f'<owl:Class IRI="http://www.w3.org/2002/07/owl#{name}"/>'
        case "named", name:
            return f'<owl:Class IRI="urn:test:{name}"/>'
        case "role", name:
            return f'<owl:ObjectProperty IRI="urn:test:{name}"/>'
        case "inverse", name:
            return element("ObjectInverseOf", owl(("role", name)))
        case "equivalent", left, right:
            # Konclude 0.7.0 misses clashes in a cyclic EquivalentClasses: see KNOWN in test_alcif.
            return owl(("subclass", left, right)) + owl(("subclass", right, left))
        case "instance", name, concept:
            return element("ClassAssertion", owl(concept), owl(name))
        case "related", subject, role, other:
            return element("ObjectPropertyAssertion", owl(role), owl(subject), owl(other))
    return element(OWL_ELEMENTS[term[0]], *map(owl, term[1:]))


def konclude(bases, folder):
    """Whether each is satisfiable under unique names. One OWLlink file asks about them all."""
    requests = []
    for number, base in enumerate(bases):
        kb = f'kb="urn:test:kb{number}"'
        told = "".join(map(owl, base.tbox + base.abox))
        distinct = element("DifferentIndividuals", *map(owl, INDIVIDUALS))
        requests.append(f"<CreateKB {kb}/><Tell {kb}>{told}{distinct}</Tell>"
                        f"<IsKBSatisfiable {kb}/><ReleaseKB {kb}/>\n")
    (folder / "request.xml").write_text(
        '<RequestMessage xmlns="http://www.owllink.org/owllink#" '
        f'xmlns:owl="http://www.w3.org/2002/07/owl#">\n{"".join(requests)}</RequestMessage>')
    subprocess.run(["Konclude", "owllinkfile", "-w", "2", "-i", "request.xml", "-o", "reply.xml"],
                   cwd=folder, check=True, capture_output=True, timeout=120)
    replies = ElementTree.parse(folder / "reply.xml").findall("{*}BooleanResponse")
    assert len(replies) == len(bases), f"{len(replies)} answers to {len(bases)} questions"
    return [reply.get("result") == "true" for reply in replies]
