"""The names by which one package reaches what another has drawn. There is no logic here."""
