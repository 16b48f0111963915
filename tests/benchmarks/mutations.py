"""The small changes that make mutants of a source file: slips that a programmer could make, and that still run."""

from functools import partial
from typing import NamedTuple

import parso
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.operators.operator import Operator
from cosmic_ray.operators.provider import OperatorProvider

_COMPARISONS = ("Eq_NotEq", "NotEq_Eq", "Is_IsNot", "IsNot_Is", "Lt_LtE", "LtE_Lt", "Gt_GtE", "GtE_Gt")
_REVERSALS = ("Lt_GtE", "LtE_Gt", "Gt_LtE", "GtE_Lt")
_ARITHMETIC = ("Add_Sub", "Sub_Add", "Mul_Div", "Div_Mul", "FloorDiv_Mul", "BitAnd_BitOr")
_FROM_COSMIC_RAY = (
    *(f"ReplaceComparisonOperator_{swap}" for swap in (*_COMPARISONS, *_REVERSALS)),
    *(f"ReplaceBinaryOperator_{swap}" for swap in _ARITHMETIC),
    *("ReplaceAndWithOr", "ReplaceOrWithAnd", "ReplaceTrueWithFalse", "ReplaceFalseWithTrue"),
    *("ReplaceUnaryOperator_Delete_Not", "ReplaceUnaryOperator_Delete_USub", "NumberReplacer"),
    *("ReplaceBreakWithContinue", "ReplaceContinueWithBreak"),
)
_SEQUENCES = ("string", "fstring", "strings")


class _Rewrite(Operator):
    """An operator that puts `rewritten(node)` in a node's place, unless that is None."""

    def mutation_positions(self, node):
        if self.rewritten(node) is not None:
            yield node.start_pos, node.end_pos

    def mutate(self, node, index):
        return parso.python.tree.Name(self.rewritten(node), node.start_pos, node.get_first_leaf().prefix)

    @classmethod
    def examples(cls):
        return ()


class DropStatement(_Rewrite):
    """Leave out a call, a `raise`, or a change of something that exists. A first assignment would only crash."""

    def rewritten(self, node):
        function = node.search_ancestor("funcdef")
        if function is None or node.parent.type != "simple_stmt":
            return None
        if node.type == "expr_stmt":
            target, sign = node.children[:2]
            augments = sign.type == "operator" and sign.value != "="
            changes = target.type != "name" and "." in target.get_code(False) and function.name.value != "__init__"
            return "pass" if augments or changes else None
        return "pass" if node.type in ("atom_expr", "raise_stmt") else None


class NegateCondition(_Rewrite):
    """Negate the condition of an `if`, `elif` or `while`. Cosmic-ray's `AddNot` breaks on `:=`."""

    def rewritten(self, node):
        if node.parent is None or node.type == "not_test":  # another operator takes that `not` away
            return None
        before = node.get_previous_sibling()
        is_condition = before is not None and before.type == "keyword" and before.value in ("if", "elif", "while")
        return f"not ({node.get_code(False)})" if is_condition else None


class SwapOpposites(_Rewrite):
    """Exchange `min` and `max`, `any` and `all`, or `in` and `not in`."""

    def rewritten(self, node):
        if node.parent is None or node.type not in ("name", "keyword", "comp_op"):
            return None
        if node.parent.type == "comparison":
            return {"in": "not in", "not in": "in"}.get(node.get_code(False))
        is_called = node.parent.type == "atom_expr" and node.parent.children[0] is node
        return {"min": "max", "max": "min", "any": "all", "all": "any"}.get(node.value) if is_called else None


OPERATORS = [OperatorProvider()[name]() for name in _FROM_COSMIC_RAY]
OPERATORS += [DropStatement(), NegateCondition(), SwapOpposites()]


class Mutation(NamedTuple):
    name: str
    line: int
    apply: partial  # returns the mutated source


def _is_annotation(node):
    parent = node.parent
    if parent is None:
        return False
    before = node.get_previous_sibling()
    annotates = before == "->" or (before == ":" and parent.type in ("annassign", "tfpdef"))
    return annotates or _is_annotation(parent)


def _joins_sequences(node):
    """Whether the node is a sign beside a literal string, list or tuple, where another sign raises a TypeError."""
    if node.type != "operator" or node.parent.type not in ("arith_expr", "term"):
        return False
    for operand in (node.get_previous_sibling(), node.get_next_sibling()):
        if operand.type in _SEQUENCES:
            return True
        if operand.type == "atom" and (operand.children[0] == "[" or operand.children[1].type == "testlist_comp"):
            return True
    return False


def _is_no_operation(node):
    """Whether the node is the bare `*` or `/` among a function's parameters."""
    return node.type == "operator" and node.parent.type in ("parameters", "lambdef")


def _mutated(source, place, operator, index):
    tree = get_ast(source)
    node = list(ast_nodes(tree))[place]
    siblings = node.parent.children
    siblings[next(n for n, sibling in enumerate(siblings) if sibling is node)] = operator.mutate(node, index)
    compile(code := tree.get_code(), "the mutant", "exec")
    return code


def mutations(source):
    """Every mutation of a source, in its order. Strings, docstrings and type annotations have none."""
    for place, node in enumerate(ast_nodes(get_ast(source))):
        if _is_annotation(node) or _joins_sequences(node) or _is_no_operation(node):
            continue
        for operator in OPERATORS:
            for index, ((line, _), _) in enumerate(operator.mutation_positions(node)):
                yield Mutation(type(operator).__name__, line, partial(_mutated, source, place, operator, index))
