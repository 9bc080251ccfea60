// Package hidden lets a public type carry an internal value that other internal packages can reach, and users can't.
package hidden

// Value holds such a value. The public type embeds it under an unexported alias.
type Value[T any] struct{ held *T }

// Hold returns the Value of v.
func Hold[T any](v *T) Value[T] { return Value[T]{v} }

func (v Value[T]) value() *T { return v.held }

// Of returns what a type that embeds a Value holds. The caller must not change it.
func Of[T any](holder interface{ value() *T }) *T { return holder.value() }

func (v *Value[T]) hold(held *T) { v.held = held }

// With returns a copy of such a type that holds another value.
func With[T, Holder any, P interface {
	*Holder
	hold(*T)
}](holder P, held *T) P {
	other := P(new(*holder))
	other.hold(held)
	return other
}
