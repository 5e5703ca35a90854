// Filters the published list of policies by a code or by words. A range holds only codes of its own pattern.
{
  const rows = [...document.querySelectorAll('tr[data-codes]')];
  const patternOf = (code) => code.replace(/\d/g, '#');

  const spelt = (family, code) => {
    const parts = code.split('-');
    if (family === 'ndc' && parts.length === 3)
      return parts.map((part, at) => part.padStart([5, 4, 2][at], '0')).join('');
    return family === 'revenue' ? code.padStart(4, '0') : code.replace(/^(\w{5})[- ]\w\w$/, '$1');
  };

  const names = (row, typed) =>
    row.dataset.codes.split(' ').some((range) => {
      const [family, from, to] = range.split(':');
      const code = spelt(family, typed);
      return (
        code.length === from?.length &&
        from <= code &&
        code <= to &&
        (family === 'icd10pcs' || patternOf(code) === patternOf(from))
      );
    });

  document.getElementById('search').addEventListener('input', ({ target }) => {
    const typed = target.value.trim().toUpperCase();
    const isProcedure = /^([A-Z]\d{4}|\d{4}[0-9A-Z])$/.test(typed);
    for (const row of rows) {
      const isFound = row.dataset.codes === '*' ? isProcedure : names(row, typed);
      row.hidden = !(isFound || row.cells[0].textContent.toUpperCase().includes(typed));
    }
    const count = rows.filter((row) => !row.hidden).length;
    document.getElementById('found').textContent = typed
      ? count
        ? `${count} found`
        : 'No policy names this.'
      : '';
  });
}
