package explore

import (
	"slices"

	"github.com/csrlcheck/csrlcheck/internal/model/distribution"
	"github.com/csrlcheck/csrlcheck/internal/model/expr"
	"github.com/csrlcheck/csrlcheck/logic"
)

// A Reward is a reward structure that is compiled when it is first used. So a
// mistake in it, or its size, costs only the questions that are about it.
type Reward struct {
	Name    string
	Compile func() (*Structure, error)
}

// A Structure is a reward structure. The items that apply in a state add up.
type Structure struct {
	Rates []Item
	// Impulses has the items of each action that has any.
	Impulses map[uint16][]Item
	// ReadsTarget says that impulses see twice the variables: the source state's, and then the target's.
	ReadsTarget bool
}

// An Item has a Value or, for an impulse, a distribution to Draw from.
type Item struct {
	Guard expr.Value
	Value func(*expr.Env) float64
	Draw  func(*expr.Env) distribution.Named
	// Range bounds the Value, or the mean of what is drawn. It is nil if nothing does.
	Range expr.Ranger
	// Literal says that the value is a number as the user wrote it.
	Literal bool
	Pos     logic.Pos
}

// An itemList is some items with an index of their guards, which is nil if they are few.
type itemList struct {
	items []Item
	index *expr.Index
}

// leastIndexed is the number of items that take as long to test as an index takes to search.
const leastIndexed = 16

func newItemList(items []Item) *itemList {
	list := &itemList{items: items}
	if len(items) >= leastIndexed {
		covers := make([]expr.Cover, len(items))
		for i, item := range items {
			covers[i] = item.Guard.Cover()
		}
		list.index = expr.NewIndex(covers)
	}
	return list
}

// An indexed structure is ready to be applied, by any number of adders.
type indexed struct {
	*Structure
	rates    *itemList
	impulses map[uint16]*itemList
	// draws says that some impulse is random.
	draws bool
}

func (r Reward) index() (*indexed, error) {
	s, err := r.Compile()
	if err != nil {
		return nil, err
	}
	x := &indexed{Structure: s, rates: newItemList(s.Rates), impulses: map[uint16]*itemList{}}
	for action, items := range s.Impulses {
		if len(items) > 0 {
			x.impulses[action] = newItemList(items)
		}
		x.draws = x.draws || slices.ContainsFunc(items, func(item Item) bool { return item.Draw != nil })
	}
	return x, nil
}

// pays reports whether the structure has impulses.
func (x *indexed) pays() bool { return len(x.impulses) > 0 }
