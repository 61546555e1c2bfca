"""Navigation, the Eotvos correction and the reduction of meters that move."""
