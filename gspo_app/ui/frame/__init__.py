"""What surrounds the tabs: the menus, the two side panels and the progress strip."""
