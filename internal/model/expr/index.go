package expr

import (
	"cmp"
	"maps"
	"math"
	"slices"
)

// An Index finds the few of many guards that may hold in a state, so that a
// model with a command for each state is not built in quadratic time.
//
// It is a multi-level interval tree. Boxes are grouped by the first variable that
// they test, and each group is a centred interval tree on that variable. The
// boxes at a node of that tree have an Index on their other variables.
type Index struct {
	// loose has the guards that are candidates in every state.
	loose []int32
	trees []*intervalTree
}

// An intervalTree holds boxes by their ranges of one variable.
type intervalTree struct {
	slot, pivot int
	// centre has the boxes whose range includes the pivot. All those ranges are within low..high.
	centre       Index
	low, high    int
	below, above *intervalTree
}

// A box has the tests that no tree above it has used, at most one for each variable.
type box struct {
	guard int32
	tests []Test
}

// fewBoxes are tested more quickly one by one than through a tree.
const fewBoxes = 4

// NewIndex indexes guards by their covers.
func NewIndex(covers []Cover) *Index {
	uses := map[int]int{}
	var boxes []box
	for guard, cover := range covers {
		for _, tests := range cover {
			merged, satisfiable := merge(tests)
			if !satisfiable {
				continue
			}
			boxes = append(boxes, box{int32(guard), merged})
			for _, t := range merged {
				uses[t.Slot]++
			}
		}
	}
	// With the commonest variable first, the boxes fall into few groups.
	for _, b := range boxes {
		slices.SortStableFunc(b.tests, func(s, t Test) int { return uses[t.Slot] - uses[s.Slot] })
	}
	index := indexOf(boxes)
	return &index
}

// merge returns a copy of some tests with one for each variable, and whether they can all pass.
func merge(tests []Test) (merged []Test, satisfiable bool) {
	bySlot := func(s, t Test) int { return s.Slot - t.Slot }
	for _, t := range slices.SortedFunc(slices.Values(tests), bySlot) {
		if last := len(merged) - 1; last >= 0 && merged[last].Slot == t.Slot {
			t.Low, t.High = max(t.Low, merged[last].Low), min(t.High, merged[last].High)
			merged = merged[:last]
		}
		if t.Low > t.High {
			return nil, false
		}
		merged = append(merged, t)
	}
	return merged, true
}

func indexOf(boxes []box) (index Index) {
	groups := map[int][]box{}
	for _, b := range boxes {
		if len(b.tests) == 0 || len(boxes) <= fewBoxes {
			index.loose = append(index.loose, b.guard)
		} else {
			groups[b.tests[0].Slot] = append(groups[b.tests[0].Slot], b)
		}
	}
	for _, slot := range slices.Sorted(maps.Keys(groups)) {
		group := groups[slot]
		slices.SortFunc(group, func(a, b box) int { return cmp.Compare(a.tests[0].Low, b.tests[0].Low) })
		index.trees = append(index.trees, treeOf(group))
	}
	return index
}

// treeOf takes boxes in the order of their lower ends. The median of those
// is the pivot, which leaves at most half of the boxes to each side.
func treeOf(boxes []box) *intervalTree {
	if len(boxes) == 0 {
		return nil
	}
	median := boxes[len(boxes)/2].tests[0]
	tree := &intervalTree{slot: median.Slot, pivot: median.Low, low: median.Low, high: median.High}
	var below, centre, above []box
	for _, b := range boxes {
		switch t := b.tests[0]; {
		case t.High < tree.pivot:
			below = append(below, b)
		case t.Low > tree.pivot:
			above = append(above, b)
		default:
			centre = append(centre, box{b.guard, b.tests[1:]})
			tree.low, tree.high = min(tree.low, t.Low), max(tree.high, t.High)
		}
	}
	tree.below, tree.centre, tree.above = treeOf(below), indexOf(centre), treeOf(above)
	return tree
}

// Candidates returns the numbers of some guards in rising order, among them all
// that hold for the variables. It overwrites the buffer.
func (x *Index) Candidates(buffer []int32, vars []int) []int32 {
	found := x.collect(buffer[:0], vars)
	slices.Sort(found)
	return slices.Compact(found)
}

func (x *Index) collect(found []int32, vars []int) []int32 {
	found = append(found, x.loose...)
	for _, tree := range x.trees {
		for value := vars[tree.slot]; tree != nil; {
			if tree.low <= value && value <= tree.high {
				found = tree.centre.collect(found, vars)
			}
			if value == tree.pivot {
				break
			}
			if value < tree.pivot {
				tree = tree.below
			} else {
				tree = tree.above
			}
		}
	}
	return found
}

// Cost estimates the nodes that a search visits and the candidates that it finds,
// taking it to enter one centre of each tree, and each as often as the others.
func (x *Index) Cost() float64 {
	cost := float64(len(x.loose))
	for _, tree := range x.trees {
		nodes, centres := tree.totals()
		cost += math.Log2(nodes+1) + centres/nodes
	}
	return cost
}

// totals counts the nodes of a tree, and adds up the costs of their centres.
func (t *intervalTree) totals() (nodes, centres float64) {
	if t == nil {
		return 0, 0
	}
	nodesBelow, centresBelow := t.below.totals()
	nodesAbove, centresAbove := t.above.totals()
	return nodesBelow + 1 + nodesAbove, centresBelow + t.centre.Cost() + centresAbove
}
