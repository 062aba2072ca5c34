// Package expr is the one grammar of rules, forbidden combinations and conditions:
//
//	either     = both {"or" both}
//	both       = negation {"and" negation}
//	negation   = "not" negation | comparison
//	comparison = sum {relation sum} | sum ["not"] "in" list
//	relation   = "=" | "==" | "!=" | "<" | "<=" | ">" | ">=" | "≤" | "≥"
//	list       = sum {"," sum}, bare or in brackets of any kind
//	sum        = product {("+" | "-") product}
//	product    = signed {("*" | "/") signed}
//	signed     = ("+" | "-") signed | operand [("^" | "**") signed]
//	operand    = number | word | function "(" sum {"," sum} ")" | "(" either ")"
//
// A word names a parameter or a choice, and goes in quotes if it has spaces or signs.
// No word is reserved: "and" is an operator only where no name can stand.
//
// parse.go reads a text, bind.go turns it into a [Rule] over given parameters, and
// arithmetic.go evaluates and differentiates a comparison. conditions.go reads a
// conjunction as conditions, and atmost.go reads "3 of a,b,c,d".
//
// The parser is our own because stored studies have rules that general expression
// languages, such as expr-lang and CEL, read differently or not at all: a single =, a chain
// such as 1 <= a <= b, names such as 2b, x[0] and T°C, and quotes that make a name rather
// than a string. The search also needs each comparison's linear form or gradient, so only
// such a library's parser would be of use.
package expr

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// The limits of a text: its bytes, and how deep its brackets, signs, powers and negations nest.
const (
	MaxLength = 1 << 16
	MaxDepth  = 32
)

// Expr is a text that is true or false, before its words have a meaning.
type Expr struct {
	text  string
	root  *node
	words []*node
}

type kind int

const (
	number kind = iota
	word
	chain // operands with an operator between each two, applied from the left
	minus
	call
	// These are true or false.
	comparison // a chain of relations
	among      // the first operand is one of the others
	negation
	both
	either
)

type node struct {
	kind      kind
	source    string // as written, but for a word's quotes
	from, to  int    // in the text
	quoted    bool
	value     float64
	operands  []*node
	operators []string // of a call, the function
}

func (n *node) isLogical() bool { return n.kind >= comparison }

var (
	numberShape = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`)
	spellings   = map[string]string{"==": "=", "≤": "<=", "≥": ">=", "−": "-", "**": "^"}
)

const quotes = "\"'`"

// Parse reads a text. The parameters' names matter only where one ends in "!", as in "n!=3".
func Parse(text string, names ...string) (*Expr, error) {
	if len(text) > MaxLength {
		return nil, fmt.Errorf("it is longer than the limit of %d bytes", MaxLength)
	}
	p := &parser{text: strings.TrimSpace(strings.ReplaceAll(text, "\u00a0", " ")), names: names}
	root := p.either()
	if p.rest() != "" {
		p.unexpected()
	}
	if p.logical(root); p.err != nil {
		return nil, p.err
	}
	return &Expr{p.text, root, p.words}, nil
}

// Words returns the distinct words, which may name parameters or choices.
func (e *Expr) Words() (words []string) {
	seen := map[string]bool{}
	for _, w := range e.words {
		if !seen[w.source] {
			words, seen[w.source] = append(words, w.source), true
		}
	}
	return words
}

// Respell returns the text with each word replaced by its spelling.
func (e *Expr) Respell(spelling func(word string) string) string {
	var out strings.Builder
	done := 0
	for _, w := range e.words {
		if spelt := spelling(w.source); spelt != w.source {
			out.WriteString(e.text[done:w.from] + Quote(spelt))
			done = w.to
		}
	}
	return out.String() + e.text[done:]
}

// Quote returns a name or a choice as any text can spell it.
func Quote(name string) string {
	bare := name != "" && bareWord(name, ",!") == name && numberShape.FindString(name) != name
	if bare && !strings.EqualFold(name, "not") {
		return name
	}
	for _, quote := range []string{`"`, "`"} {
		if !strings.Contains(name, quote) {
			return quote + name + quote
		}
	}
	return "'" + name + "'"
}

// bareWord returns the start of a text, up to a space, a sign or one of the stops.
func bareWord(text, stops string) string {
	end := strings.IndexFunc(text, func(r rune) bool {
		return unicode.Is(unicode.Z, r) || strings.ContainsRune("\t\n\f\r+-−*/=<>≤≥()^"+quotes, r) ||
			strings.ContainsRune(stops, r)
	})
	if end < 0 {
		return text
	}
	return text[:end]
}

// parser descends recursively. After its first error it finds the text at an end.
type parser struct {
	text    string
	names   []string
	at, end int    // where the next token starts, and the last one ended
	stops   string // what else ends a word, within a list
	depth   int
	words   []*node
	err     error
}

func (p *parser) rest() string { return p.text[p.at:] }

func (p *parser) failf(format string, args ...any) {
	if p.err == nil {
		p.err, p.at, p.end = fmt.Errorf(format, args...), len(p.text), len(p.text)
	}
}

func (p *parser) unexpected() {
	if p.rest() == "" {
		p.failf("it ends where a name or a number should follow")
	}
	p.failf("cannot read %.40q: put an operator between terms, and quotes around a name that has spaces or signs",
		p.rest())
}

func (p *parser) skip(bytes int) {
	p.end = p.at + bytes
	p.at = len(p.text) - len(strings.TrimLeftFunc(p.text[p.end:], unicode.IsSpace))
}

// take skips the first of the signs that comes next, and returns its usual spelling.
func (p *parser) take(signs ...string) string {
	for _, sign := range signs {
		if strings.HasPrefix(p.rest(), sign) {
			p.skip(len(sign))
			if usual, found := spellings[sign]; found {
				return usual
			}
			return sign
		}
	}
	return ""
}

func (p *parser) keyword(name, stops string) bool {
	found := strings.EqualFold(bareWord(p.rest(), stops), name)
	if found {
		p.skip(len(name))
	}
	return found
}

func (p *parser) node(k kind, from int, operands []*node, operators ...string) *node {
	source := p.text[from:max(from, p.end)]
	return &node{kind: k, source: source, from: from, to: p.end, operands: operands, operators: operators}
}

func (p *parser) nested(read func() *node) *node {
	if p.depth == MaxDepth {
		p.failf("it nests deeper than the limit of %d", MaxDepth)
		return &node{}
	}
	p.depth++
	defer func() { p.depth-- }()
	return read()
}

func (p *parser) logical(nodes ...*node) []*node {
	if i := slices.IndexFunc(nodes, func(n *node) bool { return !n.isLogical() }); i >= 0 {
		p.failf("it needs =, <= or >= after %.40q", nodes[i].source)
	}
	return nodes
}

func (p *parser) numeric(nodes ...*node) []*node {
	if i := slices.IndexFunc(nodes, (*node).isLogical); i >= 0 {
		p.failf("%.40q is true or false, where a number should stand", nodes[i].source)
	}
	return nodes
}

func (p *parser) either() *node { return p.joined(either, "or", p.both) }
func (p *parser) both() *node   { return p.joined(both, "and", p.negation) }

func (p *parser) joined(k kind, keyword string, operand func() *node) *node {
	from := p.at
	operands := []*node{operand()}
	for p.keyword(keyword, "") {
		operands = append(operands, operand())
	}
	if len(operands) == 1 {
		return operands[0]
	}
	return p.node(k, from, p.logical(operands...))
}

func (p *parser) negation() *node {
	from := p.at
	if p.keyword("not", "") {
		if rest := p.rest(); bareWord(rest, "!") != "" || strings.IndexAny(rest, "("+quotes) == 0 {
			return p.node(negation, from, p.logical(p.nested(p.negation)))
		}
		p.at = from // a parameter of that name
	}
	left := p.chained(comparison, p.sum, "<=", ">=", "==", "!=", "=", "<", ">", "≤", "≥")
	negated := p.keyword("not", "")
	if !p.keyword("in", "[{") {
		if negated {
			p.unexpected()
		}
		return left
	}
	closing := map[string]string{"(": ")", "[": "]", "{": "}"}[p.take("(", "[", "{")]
	operands := append(p.numeric(left), p.list(closing)...)
	n := p.node(among, from, operands)
	if negated {
		return p.node(negation, from, []*node{n})
	}
	return n
}

func (p *parser) sum() *node     { return p.chained(chain, p.product, "+", "-", "−") }
func (p *parser) product() *node { return p.chained(chain, p.signed, "*", "/") }

func (p *parser) chained(k kind, operand func() *node, signs ...string) *node {
	from := p.at
	operands, operators := []*node{operand()}, []string(nil)
	for sign := p.take(signs...); sign != ""; sign = p.take(signs...) {
		operands, operators = append(operands, operand()), append(operators, sign)
	}
	if operators == nil {
		return operands[0]
	}
	return p.node(k, from, p.numeric(operands...), operators...)
}

func (p *parser) signed() *node {
	from := p.at
	switch p.take("+", "-", "−") {
	case "+":
		return p.numeric(p.nested(p.signed))[0]
	case "-":
		return p.node(minus, from, p.numeric(p.nested(p.signed)))
	}
	base := p.operand()
	if p.take("^", "**") == "" {
		return base
	}
	return p.node(chain, from, p.numeric(base, p.nested(p.signed)), "^")
}

// list reads sums with commas between them, and the closing bracket if there is one.
func (p *parser) list(closing string) (items []*node) {
	outer := p.stops
	p.stops = "," + closing
	for items == nil || p.take(",") != "" {
		items = append(items, p.nested(p.sum))
	}
	p.stops = outer
	if closing != "" {
		p.close(closing)
	}
	return p.numeric(items...)
}

func (p *parser) close(bracket string) {
	if p.rest() == "" {
		p.failf("it lacks a closing %s", bracket)
	}
	if p.take(bracket) == "" {
		p.unexpected()
	}
}

func (p *parser) operand() *node {
	from, rest := p.at, p.rest()
	if p.take("(") != "" {
		inner := p.nested(p.either)
		p.close(")")
		return inner
	}
	if strings.IndexAny(rest, quotes) == 0 {
		name, err := quotedWord(rest)
		if err != nil {
			p.failf("%w", err)
			return &node{}
		}
		p.skip(len(name) + 2)
		p.words = append(p.words, &node{kind: word, source: name, from: from, to: p.end, quoted: true})
		return p.words[len(p.words)-1]
	}
	digits, name := numberShape.FindString(rest), bareWord(rest, p.stops)
	if strings.HasSuffix(name, "!") && strings.HasPrefix(rest[len(name):], "=") && !slices.Contains(p.names, name) {
		name = name[:len(name)-1]
	}
	if name == "" {
		p.unexpected()
		return &node{}
	}
	if len(digits) >= len(name) {
		p.skip(len(digits))
		n := p.node(number, from, nil)
		n.value, _ = strconv.ParseFloat(digits, 64) // an overflow is infinite, which Require refuses
		return n
	}
	p.skip(len(name))
	if p.take("(") != "" {
		return p.call(from, name)
	}
	p.words = append(p.words, p.node(word, from, nil))
	return p.words[len(p.words)-1]
}

func quotedWord(text string) (string, error) {
	name, _, closed := strings.Cut(text[1:], text[:1])
	if !closed || name == "" {
		return "", errors.New("the quotes in " + strconv.Quote(text[:min(len(text), 40)]) + " hold no name")
	}
	return name, nil
}

func (p *parser) call(from int, name string) *node {
	f, found := functions[strings.ToLower(name)]
	if !found {
		p.failf("there is no function %.40q; write * for a product, and quotes around a name with brackets", name)
	}
	arguments := p.list(")")
	if f.binary != (len(arguments) > 1) {
		p.failf("%s cannot take %d numbers", name, len(arguments))
	}
	return p.node(call, from, arguments, strings.ToLower(name))
}
