"""The tree of a formula in one variable, with its constants already bound."""

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Number:
    value: complex


@dataclass(frozen=True)
class Variable:
    pass


@dataclass(frozen=True)
class Apply:
    """A function or operator on its arguments.

    The operators are + and * (two or more arguments), - / ^ (two), neg, the comparisons < <= > >= == !=,
    and, or, not, and if (condition, then, else). Functions go by their canonical lower-case names.
    """

    function: str
    arguments: tuple["Node", ...]


Node = Number | Variable | Apply


def walk(node: Node) -> Iterator[Node]:
    """The node and all below it, parents first."""
    pending = [node]
    while pending:
        yield (current := pending.pop())
        if isinstance(current, Apply):
            pending += reversed(current.arguments)


def substitute(node: Node, replacement: Node) -> Node:
    """The tree with `replacement` in place of the variable."""
    if isinstance(node, Apply):
        return Apply(node.function, tuple(substitute(argument, replacement) for argument in node.arguments))
    return replacement if isinstance(node, Variable) else node
