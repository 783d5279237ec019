"""Check a LightGBM model's text. LightGBM trusts it, and crashes if it is wrong."""

import math
import re

_HEADER = re.compile(
    r"tree\nversion=v4\nnum_class=1\nnum_tree_per_iteration=1\nlabel_index=0\n"
    r"max_feature_idx=(\d{1,5})\nobjective=(?:regression|binary sigmoid:1)\n"
    r"feature_names=([\w ]+)\nfeature_infos=([-+\w.:\[\] ]+)\ntree_sizes=([\d ]+)\n\n",
    re.ASCII,
)
_LINE = re.compile(r"([a-zA-Z_]+)=([-+.\de ]*(?:inf[-+.\de ]*)*)", re.ASCII)
_BY_SPLIT = (
    "split_feature",
    "split_gain",
    "threshold",
    "decision_type",
    "left_child",
    "right_child",
)
_BY_SPLIT_TOO = ("internal_value", "internal_weight", "internal_count")
_BY_LEAF = ("leaf_value", "leaf_weight", "leaf_count")
_SINGLE = ("Tree", "num_leaves", "num_cat", "is_linear", "shrinkage")
_CATEGORIES = ("cat_boundaries", "cat_threshold")
_WHOLE = ("split_feature", "decision_type", "left_child", "right_child", *_SINGLE[:4], *_CATEGORIES)
_END = "end of trees\n"


def check_trees(text: str, most_features: int) -> None:
    try:
        sound = _is_sound(text, most_features)
    except (ValueError, KeyError, IndexError):
        sound = False
    if not sound:
        raise ValueError("the text of its boosted trees is cut short or altered")


def _is_sound(text: str, most_features: int) -> bool:
    if not (header := _HEADER.match(text)):
        return False
    features, start = int(header[1]) + 1, header.end()
    if not len(header[2].split()) == len(header[3].split()) == features <= most_features:
        return False
    for size in map(int, header[4].split()):
        tree = text[start : (start := start + size)]
        if not (
            tree.startswith("Tree=") and tree.endswith("\n\n\n") and _is_tree(tree[:-3], features)
        ):
            return False
    return text[start:] == _END


def _is_tree(text: str, features: int) -> bool:
    tree: dict[str, list[float]] = {}
    for line in text.split("\n"):
        if not (found := _LINE.fullmatch(line)) or found[1] in tree:
            return False
        tree[found[1]] = [*map(int if found[1] in _WHOLE else float, found[2].split())]
    leaves, sets = int(tree["num_leaves"][0]), int(tree["num_cat"][0])
    lengths = {
        **dict.fromkeys(_SINGLE, 1),
        **dict.fromkeys(_BY_SPLIT + _BY_SPLIT_TOO, leaves - 1),
        **dict.fromkeys(_BY_LEAF, leaves),
    }
    if leaves == 1:
        lengths["leaf_weight"] = len(tree["leaf_weight"])
    if sets:
        edges = tree["cat_boundaries"]
        lengths.update(cat_boundaries=sets + 1, cat_threshold=int(edges[-1]))
        if edges[0] or edges != sorted(edges):
            return False
    if {name: len(values) for name, values in tree.items()} != lengths or tree["is_linear"][0]:
        return False
    children = [*tree["left_child"], *tree["right_child"]]
    splits = zip(*(tree[name] for name in _BY_SPLIT), strict=True)
    return (
        (leaves == 1 or sorted(children) == [*range(-leaves, 0), *range(1, leaves - 1)])
        and all(map(math.isfinite, tree["leaf_value"]))
        and all(
            0 <= feature < features
            and 0 <= kind < 12
            and (not kind % 2 or threshold in range(sets))
            and all(child < 0 or child > node for child in (left, right))
            for node, (feature, _, threshold, kind, left, right) in enumerate(splits)
        )
    )
